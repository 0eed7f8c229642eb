"""What a benchmark folder has been asked for, and how that grows with each new command."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ceem_mc.benchmarks.anonymity import without_paths
from ceem_mc.benchmarks.study import Case, Study, digest
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import some
from ceem_mc.problem.result import as_json
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.user_code.sources import Sources

# A method's code and options: `method`, `options`, `repair` and `sources`, as JSON. If paths
# were taken out of those, `version` still tells them apart.
Definition = dict[str, Any]
# Runs that differ in these cannot be compared.
_FIXED = ("suite", "seed", "time_limit", "reference_time_limit")


class Planned(NamedTuple):
    case: Case
    method: str
    run: int

    @property
    def key(self) -> str:
        return self.case.key(self.method, self.run)


@dataclass(frozen=True)
class Request:
    """One command: these methods on the cases at these positions, `seeds` times each."""

    cases: list[int]
    methods: list[str]
    seeds: int
    command: str
    machine: str
    versions: dict[str, str]


@dataclass(frozen=True)
class Contents:
    settings: dict[str, Any] = field(default_factory=dict)
    cases: list[Case] = field(default_factory=list)
    methods: dict[str, Definition] = field(default_factory=dict)
    requests: list[Request] = field(default_factory=list)

    def planned(self) -> Iterator[Planned]:
        """Every run that any command asked for, by case, then method, then run."""
        counts: list[dict[str, int]] = [{} for _ in self.cases]
        for request in self.requests:
            for position in request.cases:
                for name in request.methods:
                    counts[position][name] = max(counts[position].get(name, 0), request.seeds)
        for case, count in zip(self.cases, counts, strict=True):
            for name in filter(case.takes, self.methods):
                yield from (Planned(case, name, run) for run in range(count.get(name, 0)))

    def narrowed(self, methods: Sequence[str]) -> "Contents":
        return replace(self, methods={name: self.methods[name] for name in methods})

    def anonymous(self) -> "Contents":
        """Methods' names stay as they are, since the keys of runs are made of them."""
        settings = without_paths(self.settings)
        if "under_test" in settings:
            settings["under_test"] = self.settings["under_test"]
        methods = {name: _anonymous(each) for name, each in self.methods.items()}
        requests = [replace(each, command=without_paths(each.command)) for each in self.requests]
        return Contents(settings, self.cases, methods, requests)

    def check(self, study: Study) -> None:
        """Refuse a study whose runs could not stand beside these."""
        old, new = self.settings, Contents(study.described()).anonymous().settings
        by_name = {case.name: case.fingerprint for case in self.cases}
        altered = [
            c.name for c in study.cases if by_name.get(c.name, c.fingerprint) != c.fingerprint
        ]
        changed = [key for key in _FIXED if key in old and old[key] != new[key]]
        changed += [
            key for key in ("replay", "constraints") if old and old.get(key) != new.get(key)
        ]
        if not (changed or altered):
            return
        changed = changed or [key for key in old | new if old.get(key) != new.get(key)]
        causes = [f"{key} was {old.get(key)!r} and is now {new.get(key)!r}" for key in changed]
        causes += [f"the instance {name} is not what it was" for name in altered[:1]]
        raise InputError(
            f"holds a benchmark with other settings: {'; '.join(causes)}. Use another --out"
        )

    def grown(
        self, study: Study, methods: Mapping[str, Definition], provenance: dict[str, Any]
    ) -> "Contents":
        version = study.cases[0].constraints
        known = (
            [replace(case, constraints=version) for case in self.cases] if version else self.cases
        )
        cases, positions = _merged(known, study.cases)
        request = Request(positions, study.names, study.seeds, **without_paths(provenance))
        requests = self.requests if request in self.requests else [*self.requests, request]
        return Contents(study.described(), cases, {**self.methods, **methods}, requests).anonymous()


def _merged(old: Sequence[Case], new: Sequence[Case]) -> tuple[list[Case], list[int]]:
    """A known instance keeps its place, and takes its new name: names grow as grids do."""
    cases, names = list(old), {case.name for case in new}
    by_name = {case.name: position for position, case in enumerate(old)}
    by_content = {c.key(""): position for position, c in enumerate(old) if c.name not in names}
    positions = []
    for case in new:
        known = case.name in by_name
        position = by_name[case.name] if known else by_content.pop(case.key(""), len(cases))
        cases[position : position + 1] = [case]
        positions.append(position)
    return cases, positions


def definition_of(choice: Choice, sources: Sources) -> Definition:
    method = {"method": choice.base_name, "options": as_json(dict(choice.options))}
    method |= {"repair": choice.repair, "sources": {**sources.own, **sources.files}}
    return _anonymous(method)


def _anonymous(definition: Definition) -> Definition:
    short = without_paths(definition)
    return definition if short == definition else short | {"version": version_of(definition)}


def change_between(old: Definition, new: Definition) -> str | None:
    """What makes the earlier runs another method's, in words."""
    modules = sorted(old["sources"] | new["sources"])
    edited = [name for name in modules if old["sources"].get(name) != new["sources"].get(name)]
    if any(old[key] != new[key] for key in ("method", "repair")):
        return "it now names another method"
    if old["options"] != new["options"]:
        return "its options have changed"
    if edited:
        return f"its code or files have changed, in {some(edited)}"
    return None if old == new else "the files that it names have changed"


def version_of(definition: Definition) -> str:
    return str(definition.get("version") or digest(definition)[:8])
