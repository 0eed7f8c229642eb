"""A table of the report: its numbers, and how they are shown in any medium."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ceem_mc.benchmarks.report.column import Column
from ceem_mc.benchmarks.report.latex import latex_table
from ceem_mc.ground.files import write_text
from ceem_mc.ground.spreadsheet import csv_text

MISSING = "–"
# After the name of a method whose plans were repaired.
MARK = "†"
_ZERO_IS_NEWS = ("feasible", "mean gap", "best known", "bound", "dead", "feasible before", "p")


@dataclass(frozen=True)
class Table:
    """The frame is what the CSV holds. The other fields say how it is shown.

    Its caption is the `note`, and then what `legend` says of each column that is shown.
    `shares` are percentages. `formats` are for headings, and numbers not to four decimals.
    `groups` are leading columns that head their rows, and `best` picks a value within each group.
    Columns "x low" and "x high" show as one range, "x". A column that is all missing, or all
    zero, is left out, as is any in `hidden`. `footnotes` are by rule set, and the `marked`
    methods refer to them.
    """

    title: str
    note: str
    frame: pd.DataFrame
    shares: tuple[str, ...] = ()
    formats: Mapping[str, str] = field(default_factory=dict)
    groups: tuple[str, ...] = ()
    best: Mapping[str, Literal["max", "min"]] = field(default_factory=dict)
    hidden: tuple[str, ...] = ()
    footnotes: Mapping[str, str] = field(default_factory=dict)
    marked: frozenset[str] = frozenset()
    legend: Mapping[str, str] = field(default_factory=dict)

    def under(self, rules: str) -> "Table":
        """The rows of one rule set."""
        frame = self.frame[self.frame.rules == rules].drop(columns="rules")
        footnotes = {rules: self.footnotes[rules]} if rules in self.footnotes else {}
        return replace(self, frame=frame, groups=self.groups[1:], footnotes=footnotes)

    @property
    def caption(self) -> str:
        shown = (self.legend.get(name) for name in self.frame if self._is_shown(name))
        return " ".join(filter(None, [self.note, *dict.fromkeys(shown)]))

    @property
    def footer(self) -> list[str]:
        several = len(self.footnotes) > 1
        return [f"Under {rules}. " * several + note for rules, note in self.footnotes.items()]

    @property
    def header(self) -> list[str]:
        return [column.name for column in self.columns()]

    @property
    def cells(self) -> list[list[str]]:
        return [list(row) for row in zip(*(c.cells for c in self.columns()), strict=True)]

    def columns(self) -> list[Column]:
        return [self._column(name) for name in self.frame if self._is_shown(name)]

    def _is_shown(self, name: str) -> bool:
        values = self.frame[name].dropna()
        if name.endswith(" high") or name in self.hidden or values.empty:
            return False
        speaks = name in self.best or name in _ZERO_IS_NEWS
        if name.endswith(" low"):
            speaks = speaks or self.frame[name.replace(" low", " high")].gt(0).any()
        return speaks or not (pd.api.types.is_numeric_dtype(values) and (values == 0).all())

    def _column(self, name: str) -> Column:
        values = self.frame[name]
        cells = [self._shown(name, value) for value in values]
        best = [False] * len(cells)
        if name in self.best:
            grouped = values.groupby([self.frame[group] for group in self.groups] or (lambda _: 0))
            tops, sizes = grouped.transform(self.best[name]), grouped.transform("size")
            worthy = (sizes > 1) & values.notna() & ((tops > 0) | (self.best[name] == "min"))
            best = [
                ok and cell == self._shown(name, top)
                for ok, cell, top in zip(worthy, cells, tops, strict=True)
            ]
        if name.endswith(" low"):
            highs = (
                self._shown(name, value) for value in self.frame[name.replace(" low", " high")]
            )
            cells = [_range(low, high) for low, high in zip(cells, highs, strict=True)]
        is_number = pd.api.types.is_numeric_dtype(values)
        order = values.astype(object).where(values.notna(), "").tolist()
        return Column(name.removesuffix(" low"), cells, is_number, order, best)

    def _shown(self, column: str, value: Any) -> str:
        if not isinstance(value, float):
            mark = MARK * (column in ("method", "rival") and value in self.marked)
            return MISSING if value is None else " ".join(str(value).split()) + mark
        if math.isnan(value):
            return MISSING
        if column == "p" and value < 0.001:
            return "<0.001"
        form = self.formats.get(column, ".2%" if column in self.shares else ".4f")
        return format(value, "z" + form).replace("-", "−")

    def grouped(self) -> tuple[list[Column], dict[int, list[str]]]:
        """The other columns, and the headings that stand before certain rows."""
        columns = self.columns()
        heads = [column for name in self.groups for column in columns if column.name == name]
        heads = [head for head in heads if head.name != "rules" or len(set(head.cells)) > 1]
        headings: dict[int, list[str]] = {}
        for row in range(len(self.frame)):
            changed = False
            for head in heads:
                changed = changed or row == 0 or head.cells[row] != head.cells[row - 1]
                if changed:
                    text = self.formats.get(head.name, "{}").format(head.cells[row])
                    headings.setdefault(row, []).append(text)
        return [column for column in columns if column.name not in self.groups], headings

    def as_text(self) -> str:
        columns, headings = self.grouped()

        def padded(column: Column) -> Iterator[str]:
            width = max(map(len, [column.name, *column.cells]))
            for cell in (column.name, *column.cells):
                yield cell.rjust(width) if column.is_number else cell.ljust(width)

        lines = [self.title]
        for row, cells in enumerate(zip(*map(padded, columns), strict=True), -1):
            lines += [f" {heading}:" for heading in headings.get(row, ())]
            lines.append("  " + "  ".join(cells).rstrip())
        return "\n".join([*lines, *(textwrap.fill(note, 100) for note in self.footer)])

    def as_latex(self) -> str:
        rules = set(self.frame.rules) if "rules" in self.frame else set()
        about = [
            f"{self.title}. {self.caption}",
            *(f"Rules: {only}." for only in rules if len(rules) == 1),
        ]
        return latex_table(*self.grouped(), comments=about, footer=self.footer)


@dataclass(frozen=True)
class Stack(Table):
    """A table for each of several objectives. They share a CSV, and are typeset one by one."""

    parts: Sequence[Table] = ()

    @classmethod
    def by_name(cls, objectives: Iterable[Mapping[str, Table]]) -> dict[str, Table]:
        every = list(objectives)
        names = dict.fromkeys(name for own in every for name in own)
        return {name: cls.of([own[name] for own in every if name in own]) for name in names}

    @classmethod
    def of(cls, parts: Sequence[Table]) -> Table:
        if len(parts) == 1:
            return parts[0]
        frame = pd.concat([part.frame for part in parts], ignore_index=True)
        note = "Each objective's rows are in its own terms."
        return cls(parts[0].title, note, frame, groups=("objective", "rules"), parts=parts)

    def as_latex(self) -> str:
        headed = (
            replace(
                part,
                groups=("objective", *part.groups),
                hidden=tuple(name for name in part.hidden if name != "objective"),
                formats={**part.formats, "objective": "Objective: {}"},
            )
            for part in self.parts
        )
        return "\\medskip\n".join(part.as_latex() for part in headed)


def _range(low: str, high: str) -> str:
    if MISSING in (low, high):
        return low if low == MISSING else f"≥{low}"
    return low if low == high else f"{low.removesuffix('%')}–{high}"


def frame_text(frame: pd.DataFrame) -> str:
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return csv_text(list(frame.columns), rows)


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write_text(path, frame_text(frame))
