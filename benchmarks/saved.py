"""An open benchmark folder: its table of runs, and the instances and plans behind the rows."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.jobs import instance_for
from ceem_mc.benchmarks.runner import REFERENCE_METHOD, methods_for, run_key
from ceem_mc.benchmarks.store import Store
from ceem_mc.benchmarks.study import Case
from ceem_mc.formats import write
from ceem_mc.ground.files import make_folder
from ceem_mc.problem import Instance, Result, evaluate


@dataclass(frozen=True)
class Saved:
    store: Store
    manifest: dict[str, Any]
    cases: dict[str, Case]
    facts: dict[str, dict[str, Any]]
    runs: pd.DataFrame

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.manifest["settings"])

    @property
    def missing_runs(self) -> int:
        methods = self.settings["methods"]
        return sum(len(methods_for(methods, case)) for case in self.cases.values()) - len(self.runs)

    def instance(self, row: Any) -> Instance:
        case = self.cases[row.instance]
        return instance_for(case, row.method, {**self.settings, **case.labels})

    def reference_result(self, row: Any) -> Result | None:
        """The plan that came with the row's reference, if any did."""
        if row.reference_key:
            result = self.store.result(row.reference_key)
            return result if result.plan else None
        known = self.cases[row.instance].known
        if known and row.reference_kind and not row.broken:
            scored = evaluate(self.instance(row), known)
            return scored.replace(method="best known", status=known["status"])
        return None

    def case_bounds(self) -> pd.Series:
        """The certified bound of each instance that has one, by name."""
        solved = {
            n: self.facts.get(run_key(case, REFERENCE_METHOD)) for n, case in self.cases.items()
        }
        return pd.Series(
            {name: facts["bound"] for name, facts in solved.items() if facts}, dtype=float
        )

    def write_plans(self) -> None:
        folder = make_folder(self.store.folder / "plans")
        for row in self.runs.itertuples():
            stem = (
                re.sub(r"[^\w+.-]+", "_", f"{row.instance}.{row.method}")[:120] + f".{row.key[:6]}"
            )
            write(self.instance(row), folder / f"{stem}.instance.json")
            write(self.store.result(row.key), folder / f"{stem}.result.json")
