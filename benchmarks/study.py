"""What a benchmark is: cases, the methods to run on each, and what to measure them against."""

import hashlib
import itertools
import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, cast

from ceem_mc.formats.own.documents import instance_from
from ceem_mc.ground.errors import InputError, check_choice, checked_count, checked_number
from ceem_mc.ground.wording import listed
from ceem_mc.problem import Instance, Rules
from ceem_mc.problem.generator import from_recipe
from ceem_mc.problem.objective import OBJECTIVES, OBJECTIVES_OF, Objective, Operation
from ceem_mc.problem.sites import Equipment
from ceem_mc.problem.timing import TIMING_KEYS, Timing
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.naming.methods import check_operation, check_option
from ceem_mc.solving.user_code.constraints import Constraints

# none; one solve for each case; also one at each floor that a plan attains; or the cases' own.
References = Literal["none", "cases", "floors", "shipped"]
Against = Literal["bound", "best-known"]
REFERENCE_METHOD = "exact"
MOST_INSTANCES, MOST_METHODS, MOST_PAIRS, MOST_RUNS = 50_000, 1_000, 20_000, 500_000


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def derived_seed(*identity: object) -> int:
    """From what identifies a run, so that neither order nor worker count can change it."""
    return int(digest(*identity)[:8], 16)


def _tier(document: Mapping[str, Any]) -> int:
    """The first version of the format that could hold an instance.

    A fingerprint has this in place of the document's version, which rises with the releases.
    """
    if "durations" in document or set(Equipment._fields) & set().union(*document["chargers"]):
        return 4
    if document.keys() & {"operation", "e_dead"} or "refill" in document.get("timing", ()):
        return 4
    keys = set(document).union(*document["sensors"], *document["chargers"])
    rows = document.get("distances", [])
    is_one_way = rows != [list(column) for column in zip(*rows, strict=True)]
    if is_one_way or keys & {"timing", "objective", "service"}:
        return 3
    return 2 if keys & {"distances", "z", "rate"} else 1


@dataclass(frozen=True)
class Case:
    """An instance, as its document or as arguments for `generate`. Labels become columns.

    A suite whose cases treat methods differently overrides the last four members.
    """

    name: str
    source: Mapping[str, Any]
    labels: Mapping[str, Any] = field(default_factory=dict)
    known: Mapping[str, Any] | None = None
    # The digest of a user's constraints, if it is run under any.
    constraints: str = ""

    @cached_property
    def fingerprint(self) -> str:
        """The same for the same instance under another name, with its units named or not."""
        content = {key: value for key, value in self.source.items() if key not in ("name", "units")}
        return digest(content if self.is_generated else content | {"version": _tier(content)})

    @property
    def is_generated(self) -> bool:
        return "format" not in self.source

    @property
    def is_repeat(self) -> bool:
        """If so, it differs from an earlier case only in what is drawn."""
        return bool(self.labels.get("repeat"))

    @property
    def operation(self) -> Operation:
        return cast(Operation, self.source.get("operation", "round"))

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.source.get("objective") or OBJECTIVES_OF[self.operation][0]]

    @cached_property
    def timing(self) -> Timing | None:
        """Plain numbers in a recipe give it without drawing the instance."""
        keys = {key: self.source[key] for key in TIMING_KEYS if self.source.get(key) is not None}
        if self.source.get("timing") is not None or str in map(type, keys.values()):
            return self.instance().timing
        return Timing.of(keys) if keys else None

    @property
    def has_durations(self) -> bool:
        return "durations" in self.source

    def own(self, key: str) -> list[Any]:
        """The values of those chargers that have their own."""
        chargers = () if self.is_generated else self.source["chargers"]
        return [charger[key] for charger in chargers if key in charger]

    def goes_by(self, key: str) -> bool:
        """Whether the instance's value holds for any charger."""
        is_needless = key == "speed" and self.has_durations
        return not is_needless and len(self.own(key)) < self.size("chargers")

    @property
    def shared_timing(self) -> dict[str, float]:
        """The entries of its timing that are set, and that hold for any charger."""
        entries = vars(self.timing) if self.timing else {}
        return {key: value for key, value in entries.items() if value and self.goes_by(key)}

    def instance(self) -> Instance:
        if not self.is_generated:
            return instance_from(dict(self.source)).replace(name=self.name)
        rules = Rules(**self.source["rules"])
        return from_recipe(**{**self.source, "rules": rules}, name=self.name)

    def size(self, what: Literal["sensors", "chargers"]) -> int:
        return int(self.source[what]) if self.is_generated else len(self.source[what])

    def key(self, method: str, run: int = 0, theta: float | None = None) -> str:
        """By the instance's content, so that no optimum is solved twice under two names."""
        first = digest(
            self.fingerprint, *self.variant, method, theta, *filter(None, [self.constraints])
        )
        return digest(first, run) if run else first

    @property
    def variant(self) -> tuple[object, object]:
        """What tells apart the runs of cases that have the same instance."""
        return None, None

    @property
    def options(self) -> Mapping[str, Any]:
        """Options that replace a method's own."""
        return {}

    def takes(self, method: str) -> bool:
        return True

    def instance_for(self, method: str, options: Mapping[str, Any]) -> Instance:
        return self.instance()


@dataclass(frozen=True)
class Study:
    """`settings` say how the cases were made, for the report and for messages.

    Verdicts are on the method `under_test` alone, if there is one. With `replay`, each run is a
    replay with those settings. With `certificates`, the folder keeps one for each reference.
    """

    suite: str
    cases: Sequence[Case]
    methods: Sequence[Choice]
    settings: Mapping[str, Any]
    time_limit: float = 10.0
    references: References = "floors"
    reference_time_limit: float = 60.0
    against: Against = "bound"
    seed: int = 0
    seeds: int = 1
    under_test: str | None = None
    replay: Mapping[str, Any] | None = None
    constraints: Constraints | None = None
    certificates: bool = False

    def __post_init__(self) -> None:
        checked_number("the time limit", self.time_limit, above=0)
        checked_number("the reference time limit", self.reference_time_limit, above=0)
        checked_count("seed", self.seed, least=0)
        runs = len(self.cases) * len(self.methods) * checked_count("seeds", self.seeds)
        checked_count("the number of runs", runs, least=0, most=MOST_RUNS)
        check_names("instance", [case.name for case in self.cases])
        check_names("method", self.names)
        _check_units(self.cases)
        if self.constraints and self.replay is not None:
            raise InputError("constraints are for a single round, so a replay takes none")
        if self.certificates and (self.constraints or self.references == "none"):
            lack = "cannot cover constraints" if self.constraints else "are for references"
            raise InputError(f"certificates {lack}; leave them out of this study")
        for operation, choice in itertools.product({c.operation for c in self.cases}, self.methods):
            check_operation(choice.method, operation)
        if self.under_test is not None:
            check_choice("the method under test", self.under_test, self.names)
        elif (pairs := math.comb(len(self.methods), 2)) > MOST_PAIRS:
            raise InputError(
                f"there are {pairs:,} pairs of methods to compare, beyond the limit of "
                f"{MOST_PAIRS:,}; name one with under_test or --under-test"
            )

    @property
    def names(self) -> list[str]:
        return [method.name for method in self.methods]

    def renamed(self, names: Mapping[str, str]) -> "Study":
        methods = [replace(each, name=names[each.name]) for each in self.methods]
        return replace(self, methods=methods, under_test=self.under_test and names[self.under_test])

    def described(self) -> dict[str, Any]:
        plain = ("suite", "time_limit", "references", "reference_time_limit", "against", "seed")
        settings = {**{name: getattr(self, name) for name in plain}, **self.settings}
        settings |= {
            key: value
            for key in ("under_test", "replay", "certificates")
            if (value := getattr(self, key))
        }
        if self.constraints:
            settings["constraints"] = self.constraints.plugin.name
            settings["constraints_digest"] = self.cases[0].constraints
        return dict(json.loads(json.dumps(settings, default=str)))


def _check_units(cases: Sequence[Case]) -> None:
    """Values are averaged. Further repeats of a setting have the units of its first."""
    in_energy = (case for case in cases if case.objective.name in ("travel", "charge"))
    units = {case.instance().units.energy for case in in_energy if not case.is_repeat}
    if len(named := sorted(filter(None, units))) > 1:
        raise InputError(f"the instances have energies in {listed(named)}; give them all one unit")


def check_names(kind: str, names: Sequence[str]) -> None:
    if not names:
        raise InputError(f"there are no {kind}s")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"the {kind} {name!r} is listed twice")


def methods_from(
    methods: Sequence[object] | Mapping[str, object],
    options: Mapping[str, Any],
    folder: Path = Path(),
    depends: Mapping[str, Sequence[str]] | None = None,
) -> list[Choice]:
    """Names or functions, or a mapping from labels to them. An option that is a list is swept.

    `depends` has further files for some of the labels.
    """
    for name, values in options.items():
        for value in values if isinstance(values, list) else [values]:
            check_option(name, value)
    if isinstance(methods, Mapping):
        chosen = [Choice.of(method, folder).called(str(label)) for label, method in methods.items()]
    else:
        chosen = [Choice.of(method, folder) for method in methods]
    for label in (files := depends or {}):
        check_choice("each label under depends", label, [choice.name for choice in chosen])
    chosen = [replace(choice, depends=tuple(files.get(choice.name, ()))) for choice in chosen]
    count = sum(_sweep_size(choice, options) for choice in chosen)
    checked_count("the number of methods, with their sweeps,", count, least=0, most=MOST_METHODS)
    return [point for choice in chosen for point in choice.swept(options)]


def _sweep_size(choice: Choice, shared: Mapping[str, Any]) -> int:
    options = {name: value for name, value in shared.items() if choice.takes(name)}
    values = {**options, **choice.options}.values()
    return math.prod(len(each) for each in values if isinstance(each, list))
