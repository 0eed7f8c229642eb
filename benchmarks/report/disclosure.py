"""Say that repair had a hand in a method's plans: under the ranking, and in each table's files."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.report.table import MARK, Table
from ceem_mc.solving.naming.syntax import REPAIR

FIGURES = {
    "repair_feasible_before": "feasible before",
    "repair_legs_changed": "legs changed",
    "repair_energy_changed": "energy changed",
}


@dataclass(frozen=True)
class Disclosure:
    """`repaired` names the methods."""

    repaired: Collection[str]

    @classmethod
    def of(cls, definitions: Mapping[str, Any]) -> "Disclosure":
        return cls([name for name, each in definitions.items() if each["repair"]])

    @property
    def marked(self) -> frozenset[str]:
        """Those whose name does not say so."""
        return frozenset(name for name in self.repaired if REPAIR not in name)

    def means(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Over each one's plans. Rows that an earlier release made have no record."""
        own = runs[runs.method.isin(self.repaired)]
        figures = own.reindex(columns=list(FIGURES)).astype(float).rename(columns=FIGURES)
        methods = figures.groupby(own.method, sort=False)
        table = methods.mean()
        table.insert(0, "plans", methods["feasible before"].count())
        return table.reset_index()

    def extents(self, runs: pd.DataFrame) -> dict[str, str]:
        """For each of them that has runs here, how far repair went."""
        return {
            str(row["method"]): (
                f"{row['feasible before']:.0%} feasible before repair, which changed "
                f"{row['legs changed']:.0%} of legs and {row['energy changed']:.0%} of energy"
            )
            if row["plans"]
            else "no record of how much repair changed"
            for row in self.means(runs).to_dict("records")
        }

    def note(self, runs: pd.DataFrame) -> str:
        extents = self.extents(runs).items()
        each = [f"{name}{MARK * (name in self.marked)} ({extent})" for name, extent in extents]
        return f"Repaired plans: {'; '.join(each)}." if each else ""

    def added_to(self, table: Table, runs: pd.DataFrame) -> Table:
        """As a footnote for each rule set, and in the CSV as a column."""
        groups = {str(rules): own for rules, own in runs.groupby("rules", sort=False)}
        extents = {rules: self.extents(own) for rules, own in groups.items()}
        if not any(extents.values()):
            return table
        frame, columns = table.frame, {}
        for role, column in (("method", "repair"), ("rival", "rival repair")):
            if role in frame:
                pairs = zip(frame.rules, frame[role], strict=True)
                columns[column] = [extents[rules].get(name, "") for rules, name in pairs]
        return replace(
            table,
            frame=frame.assign(**columns),
            hidden=(*table.hidden, *columns),
            marked=self.marked,
            footnotes={rules: note for rules, own in groups.items() if (note := self.note(own))},
        )
