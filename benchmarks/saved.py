"""An open benchmark folder: its table of runs, and the instances and plans behind the rows."""

import json
import re
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.analysis.gaps import runs_table
from ceem_mc.benchmarks.contents import Contents, version_of
from ceem_mc.benchmarks.store import Facts, Store
from ceem_mc.benchmarks.study import REFERENCE_METHOD, Case
from ceem_mc.formats import write
from ceem_mc.ground.files import make_folder
from ceem_mc.problem import Instance, Result, evaluate


@dataclass(frozen=True)
class Saved:
    store: Store
    contents: Contents
    cases: dict[str, Case]
    facts: dict[str, Facts]
    runs: pd.DataFrame

    @classmethod
    def of(cls, store: Store, contents: Contents) -> "Saved":
        facts, cases = store.facts(), {case.name: case for case in contents.cases}
        return cls(store, contents, cases, facts, runs_table(contents, facts))

    @property
    def missing_runs(self) -> int:
        return sum(each.key not in self.facts for each in self.contents.planned())

    def instance(self, row: Any) -> Instance:
        case = self.cases[row.instance]
        return case.instance_for(row.method, self.contents.methods[row.method]["options"])

    def reference_result(self, row: Any) -> Result | None:
        """The plan that came with the row's reference, or else with its instance's."""
        case = self.cases[row.instance]
        if case.known:
            scored = evaluate(self.instance(row), case.known)
            return scored.replace(method="best known", status=case.known["status"])
        key = row.reference_key or case.key(REFERENCE_METHOD)
        has_plan = key in self.facts and self.facts[key]["efficiency"] is not None
        return self.store.result(key) if has_plan else None

    def set_aside(self) -> pd.DataFrame:
        """The rows of methods as they were before they changed."""
        tables = []
        for (method, definition), facts in self.store.set_aside().items():
            alone = replace(self.contents, methods={method: {}})
            rows = runs_table(alone, self.facts | facts)
            version = version_of(json.loads(definition))
            tables.append(rows[rows.key.isin(facts)].assign(version=version, definition=definition))
        return pd.concat(tables) if tables else pd.DataFrame()

    def write_plans(self) -> None:
        folder = make_folder(self.store.folder / "plans")
        for row in self.runs.itertuples():
            stem = (
                re.sub(r"[^\w+.-]+", "_", f"{row.instance}.{row.method}")[:120] + f".{row.key[:6]}"
            )
            write(self.instance(row), folder / f"{stem}.instance.json")
            write(self.store.result(row.key), folder / f"{stem}.result.json")
