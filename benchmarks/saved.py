"""An open benchmark folder: its table of runs, and the instances and plans behind the rows."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.analysis.gaps import runs_table
from ceem_mc.benchmarks.contents import Contents, version_of
from ceem_mc.benchmarks.running.replays import over_one_span
from ceem_mc.benchmarks.running.runner import relaxed_floor
from ceem_mc.benchmarks.store import Facts, Store
from ceem_mc.benchmarks.study import REFERENCE_METHOD, Case
from ceem_mc.problem import Instance, evaluate


@dataclass(frozen=True)
class Stored:
    """A run. Without a `method` it is a reference, whose `theta` may replace the case's."""

    key: str
    case: Case
    method: str | None
    options: Mapping[str, Any]
    run: int = 0
    theta: float | None = None

    def instance(self) -> Instance:
        instance = self.case.instance_for(self.method or REFERENCE_METHOD, self.options)
        return instance if self.theta is None else instance.replace(theta=self.theta)

    @property
    def stem(self) -> str:
        name = re.sub(r"[^\w+.-]+", "_", f"{self.case.name}.{self.method or 'reference'}")
        return f"{name[:120]}.{self.key[:6]}"

    def __str__(self) -> str:
        floor = "" if self.theta is None else f" at theta {self.theta:.6g}"
        whose = f"{self.method}, run {self.run}" if self.method else f"the reference{floor}"
        return f"{self.case.name}, {whose}"


@dataclass(frozen=True)
class Saved:
    store: Store
    contents: Contents
    facts: dict[str, Facts]
    runs: pd.DataFrame

    @classmethod
    def of(cls, store: Store, contents: Contents, facts: dict[str, Facts] | None = None) -> "Saved":
        """The facts are those in the store, unless others are given."""
        facts = store.facts() if facts is None else facts
        shown = facts
        if "replay" in contents.settings:
            shown = over_one_span(contents.planned(), facts, store.document)
        return cls(store, contents, facts, runs_table(contents, shown))

    @property
    def missing_runs(self) -> int:
        return sum(each.key not in self.facts for each in self.contents.planned())

    def set_aside(self) -> pd.DataFrame:
        """The rows of methods as they were before they changed."""
        tables = []
        for (method, definition), facts in self.store.set_aside().items():
            alone = replace(self.contents, methods={method: {}})
            rows = runs_table(alone, self.facts | facts)
            version = version_of(json.loads(definition))
            tables.append(rows[rows.key.isin(facts)].assign(version=version, definition=definition))
        return pd.concat(tables) if tables else pd.DataFrame()

    def stored(self) -> Iterator[Stored]:
        """Each finished run, and then each reference that is no method's run."""
        runs, references = {}, {}
        for planned in self.contents.planned():
            case, key, options = planned.case, planned.key, self.contents.methods[planned.method]
            if key in self.facts:
                runs[key] = Stored(key, case, planned.method, options["options"], planned.run)
                for theta in {None, relaxed_floor(self.facts[key])}:
                    own = case.key(REFERENCE_METHOD, theta=theta)
                    references[own] = Stored(own, case, None, {}, theta=theta)
        yield from runs.values()
        yield from (
            each for key, each in references.items() if key in self.facts and key not in runs
        )

    def plan_files(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """The name and the JSON of each run's and reference's instance and result."""
        for run in self.stored():
            yield f"{run.stem}.instance.json", run.instance().to_dict()
            yield f"{run.stem}.result.json", self.store.document(run.key)
        for case in (case for case in self.contents.cases if case.known):
            stem, instance = Stored(case.key(""), case, None, {}).stem, case.instance()
            yield f"{stem}.instance.json", instance.to_dict()
            yield f"{stem}.result.json", evaluate(instance, case.known or {}).to_dict()
