"""What a benchmark is: cases, the methods to run on each, and what to measure them against."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from ceem_mc.formats.documents import instance_from
from ceem_mc.ground.errors import InputError, checked_count, checked_number
from ceem_mc.problem import Instance, Rules, generate
from ceem_mc.solving.isolated import Portable, name_of, portable
from ceem_mc.solving.methods import METHODS

# none; one solve for each case; also one at each floor that a plan attains; or the cases' own.
References = Literal["none", "cases", "floors", "shipped"]
MOST_RUNS = 2_000_000


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def derived_seed(*identity: object) -> int:
    """From what identifies a run, so that neither order nor worker count can change it."""
    return int(digest(*identity)[:8], 16)


@dataclass(frozen=True)
class Case:
    """An instance, as its document or as arguments for `generate`. Labels become columns."""

    name: str
    source: Mapping[str, Any]
    labels: Mapping[str, Any] = field(default_factory=dict)
    known: Mapping[str, Any] | None = None

    @cached_property
    def fingerprint(self) -> str:
        """The same for the same instance under another name."""
        return digest({key: value for key, value in self.source.items() if key != "name"})

    def instance(self) -> Instance:
        if "format" in self.source:
            return instance_from(dict(self.source)).replace(name=self.name)
        return generate(**{**self.source, "rules": Rules(**self.source["rules"])}, name=self.name)

    def size(self, what: Literal["sensors", "chargers"]) -> int:
        return len(self.source[what]) if "format" in self.source else int(self.source[what])


@dataclass(frozen=True)
class Study:
    """`settings` are all that decides the results; a folder holds runs of one setting only."""

    suite: str
    cases: Sequence[Case]
    methods: Sequence[Portable]
    settings: Mapping[str, Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    time_limit: float = 10.0
    references: References = "floors"
    reference_time_limit: float = 60.0
    against: Literal["bound", "best-known"] = "bound"
    seed: int = 0

    def __post_init__(self) -> None:
        checked_number("the time limit", self.time_limit, above=0)
        checked_number("the reference time limit", self.reference_time_limit, above=0)
        checked_count("seed", self.seed, least=0)
        for kind, names in (("instance", [c.name for c in self.cases]), ("method", self.names)):
            if not names:
                raise InputError(f"the study has no {kind}s")
            name, count = Counter(names).most_common(1)[0]
            if count > 1:
                raise InputError(f"the {kind} {name!r} is listed twice")

    @property
    def names(self) -> list[str]:
        return [name_of(method) for method in self.methods]

    def options_for(self, method: Portable, case: Case) -> dict[str, Any]:
        taken = METHODS[method].options if isinstance(method, str) else ()
        # A clock would make the search's results differ from run to run.
        moves = {"iterations": min(30_000 + 1_500 * case.size("sensors"), 1_000_000)}
        return {name: value for name, value in {**moves, **self.options}.items() if name in taken}

    def identity(self) -> dict[str, Any]:
        sources = {
            f"source of {method.name}": method.fingerprint
            for method in self.methods
            if not isinstance(method, str) and method.fingerprint
        }
        plain = ("suite", "time_limit", "references", "reference_time_limit", "against", "seed")
        return {
            **{name: getattr(self, name) for name in plain},
            "methods": self.names,
            **self.settings,
            **self.options,
            **sources,
            "instances": digest([(case.name, case.fingerprint) for case in self.cases]),
        }


def methods_from(names: Iterable[str], folder: Path = Path()) -> list[Portable]:
    return [portable(name.strip(), folder) for name in names]
