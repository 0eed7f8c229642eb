"""The report's tables, and their forms as text, CSV and LaTeX."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ceem_mc.benchmarks.claims import OURS, tested_claims
from ceem_mc.formats.spreadsheet import csv_text
from ceem_mc.ground.files import write_text
from ceem_mc.problem.result import RULE_NAMES

_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
}


@dataclass(frozen=True)
class Table:
    """`shares` are the columns that are shown as percentages. The CSV keeps them as fractions."""

    title: str
    note: str
    frame: pd.DataFrame
    shares: tuple[str, ...] = ()

    @property
    def header(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def cells(self) -> list[list[str]]:
        return [
            [self._shown(name, value) for name, value in zip(self.header, row, strict=True)]
            for row in self.frame.itertuples(index=False)
        ]

    def only(self, *columns: str) -> "Table":
        return Table(self.title, self.note, self.frame[list(columns)], self.shares)

    def _shown(self, column: str, value: object) -> str:
        if pd.isna(value):
            return "–"
        if not isinstance(value, float):
            return " ".join(str(value).split())
        return f"{value:.2%}" if column in self.shares else f"{value:.4f}"

    def as_text(self) -> str:
        """For a terminal. The rules, which are long, head their rows and take no column."""
        rows = [self.header, *self.cells]
        grouped = self.header[0] == "rules"
        widths = [max(len(row[column]) for row in rows) for column in range(len(self.header))]
        lines, group = [self.title], "rules"
        for row in rows:
            if grouped and row[0] != group:
                lines.append(f" {(group := row[0])}:")
            padded = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
            lines.append("  " + "  ".join(padded[grouped:]).rstrip())
        return "\n".join(lines)

    def as_latex(self) -> str:
        def line(cells: list[str]) -> str:
            escaped = (re.sub(r"[^\w ]|_", lambda m: _LATEX.get(m[0], m[0]), c) for c in cells)
            return " & ".join(escaped) + r" \\"

        body = [line(self.header), r"\hline", *map(line, self.cells)]
        return "\n".join(
            [rf"\begin{{tabular}}{{{'l' * len(self.header)}}}", *body, "\\end{tabular}\n"]
        )


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    write_text(path, csv_text(list(frame.columns), rows))


def own_reading(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs.reading == OURS] if "reading" in runs else runs


def breaks(runs: pd.DataFrame, rule: str) -> pd.Series:
    return runs.broken.map(lambda broken: rule in broken.split()).astype(bool)


def is_feasible(runs: pd.DataFrame) -> pd.Series:
    return runs.status.isin(["optimal", "feasible"])


def measured_against(runs: pd.DataFrame) -> pd.Series:
    """The label of each gap. Gaps under different labels are never pooled."""
    lowered = (runs.reference_theta == runs.attained_theta).map(
        {True: " at the attained floor", False: " without a floor"}
    )
    return runs.reference_kind + lowered.where(runs.broken != "", "")


def tables_of(runs: pd.DataFrame, suite: str) -> dict[str, Table]:
    ours = own_reading(runs)
    tables = {"outcomes": _outcomes(ours), "gaps": _gaps(ours), "violations": _violations(ours)}
    if suite == "paper" and {"ring", "eight"} <= set(runs.method):
        tables = _claims(runs) | tables
    return {name: table for name, table in tables.items() if not table.frame.empty}


def _outcomes(runs: pd.DataFrame) -> Table:
    rows = [
        {
            "rules": rules,
            "method": method,
            "runs": len(own),
            "feasible": is_feasible(own).mean(),
            "floor only": (own.broken == "floor").mean(),
            "other rules": (~own.broken.isin(["", "floor"])).mean(),
            "no plan": (own.efficiency.isna() & (own.failure == "")).mean(),
            "failed": (own.failure != "").mean(),
            "unsolvable": (own.instance_status == "infeasible")
            .where(own.instance_status != "")
            .mean(),
            "efficiency": own.efficiency.mean(),
            "seconds": own.seconds.median(),
        }
        for (rules, method), own in runs.groupby(["rules", "method"], sort=False)
    ]
    note = (
        "Shares of all runs: plans that break no rule, only the floor, or some other rule; runs "
        "that gave no plan; and crashes or time-outs. Unsolvable instances are proven to "
        "have no feasible plan. Efficiency is the mean over all plans, "
        "whatever they break, so it ranks nothing. Seconds is the median."
    )
    shares = ("feasible", "floor only", "other rules", "no plan", "failed", "unsolvable")
    return Table("Outcomes", note, pd.DataFrame(rows), shares)


def _gaps(runs: pd.DataFrame) -> Table:
    totals = runs.groupby(["rules", "method"], sort=False).size()
    scored = runs.assign(against=measured_against(runs))[runs.gap.notna()]
    rows = [
        {
            "rules": rules,
            "method": method,
            "against": against,
            "plans": len(own),
            "of": int(totals[rules, method]),
            "mean gap": own.gap.mean(),
            "worst gap": own.gap.max(),
            "travel excess": own.travel_excess.mean(),
        }
        for rules, method in totals.index
        for against, own in scored[(scored.rules == rules) & (scored.method == method)].groupby(
            "against"
        )
    ]
    note = (
        "gap = (reference − efficiency) / reference. A plan that breaks only the floor is measured "
        "under a floor that it does meet; one that breaks another rule gets no gap. A gap to a "
        "bound overstates the gap to the optimum. Travel excess is the mean excess in "
        "moving/charging over the reference's."
    )
    return Table("Gaps", note, pd.DataFrame(rows), ("mean gap", "worst gap", "travel excess"))


def _violations(runs: pd.DataFrame) -> Table:
    rows = [
        {"rules": rules, "method": method} | {rule: breaks(own, rule).mean() for rule in RULE_NAMES}
        for (rules, method), own in runs.groupby(["rules", "method"], sort=False)
    ]
    note = "The share of all runs whose plan breaks each rule."
    return Table("Rules broken", note, pd.DataFrame(rows), RULE_NAMES)


def _claims(runs: pd.DataFrame) -> dict[str, Table]:
    tested = tested_claims(runs)
    ours = tested[tested.reading == OURS].drop(columns="reading")
    holds = tested[(tested.reading != OURS) & (tested.verdict == "supported")]
    rescuers = holds.groupby("claim").reading.agg(", ".join)
    others = ours.claim.map(rescuers).fillna("none").where(ours.verdict != "supported", "")
    note = (
        "Each measure is positive where the claim holds, and is in efficiency unless it says "
        "otherwise. Low and high bound a 95% interval, from paired differences, one for each "
        f"repeat. Other readings tried: {', '.join(tested.reading.unique()[1:])}."
    )
    return {
        "claims": Table("The paper's claims", note, ours.assign(**{"rescued by": others})),
        "readings": Table("The claims under other readings", note, tested[tested.reading != OURS]),
    }
