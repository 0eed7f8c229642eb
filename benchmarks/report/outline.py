"""What a report says, and in what order, before any of it is rendered."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ceem_mc.benchmarks.report import charts
from ceem_mc.benchmarks.report.answer import answer
from ceem_mc.benchmarks.report.charts import Chart, Palette
from ceem_mc.benchmarks.report.maps import worst_cases
from ceem_mc.benchmarks.report.table import Stack, Table
from ceem_mc.benchmarks.report.tables import tables_of
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.solving.methods import METHODS

Drawing = Callable[[pd.DataFrame], Iterable[Chart]]


@dataclass(frozen=True)
class Part:
    """What a section has under one rule set and objective. Charts are drawn when asked for."""

    rules: str = ""
    sentences: Sequence[str] = ()
    tables: Sequence[Table] = ()
    charts: Iterable[Chart] = ()
    folded: Sequence[Table] = ()


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Report:
    """`opening` is what the terminal shows too. `runs` are those that the report speaks of."""

    runs: pd.DataFrame
    tables: dict[str, Table]
    opening: Sequence[Section]
    details: Sequence[Section]

    def as_text(self) -> str:
        blocks = []
        for part in (part for section in self.opening for part in section.parts):
            blocks += [f"Rules: {part.rules}"] if part.rules else []
            blocks += [table.as_text() for table in part.tables]
            blocks += ["\n".join(part.sentences)] if part.sentences else []
        return "\n\n".join(blocks) + "\n"


def heading(objective: str, rules: str) -> str:
    """Of runs that may be compared."""
    return rules if objective == "efficiency" else f"{rules}; objective {objective}"


def standard_report(
    saved: Saved, runs: pd.DataFrame | None = None, sweeps: Drawing | None = None
) -> Report:
    """A suite may narrow the runs, and draw its own sweeps."""
    runs = saved.runs if runs is None else runs
    definitions = saved.contents.methods
    palette = Palette(list(definitions))
    tables = {name: tables_of(own) for name, own in runs.groupby("objective", sort=False)}
    groups = {heading(*key): own for key, own in runs.groupby(["objective", "rules"], sort=False)}
    own_methods = [name for name, each in definitions.items() if each["method"] not in METHODS]
    steps = {key: facts.get("curve") or [] for key, facts in saved.facts.items()}

    def tables_under(rules: str, *names: str) -> list[Table]:
        first = groups[rules].iloc[0]
        own = tables[first.objective]
        cuts = (own[name].under(first.rules) for name in names if name in own)
        return [table for table in cuts if len(table.frame)]

    def frame(rules: str, name: str) -> pd.DataFrame:
        return next((table.frame for table in tables_under(rules, name)), pd.DataFrame())

    def section(
        title: str, shown: Sequence[str], *drawings: Drawing, folded: Sequence[str] = ()
    ) -> Section:
        def part(rules: str) -> Part:
            drawn = _drawn(drawings, groups[rules])
            return Part(rules, (), tables_under(rules, *shown), drawn, tables_under(rules, *folded))

        return Section(title, [part(rules) for rules in groups])

    def coloured(chart: Callable[..., Iterable[Chart]], **more: object) -> Drawing:
        return partial(chart, palette=palette, **more)

    answers = [
        Part(
            rules,
            answer(own, frame(rules, "ranking"), frame(rules, "comparison"), own_methods),
            tables_under(rules, "ranking"),
        )
        for rules, own in groups.items()
    ]
    details = [
        section("Verdicts", ["comparison"], coloured(charts.gap_chart)),
        section(
            "Sizes and instances", ["sizes"], coloured(charts.size_chart), folded=["instances"]
        ),
        section("Sweeps", [], sweeps or coloured(charts.sweep_charts, definitions=definitions)),
        section(
            "Time",
            [],
            coloured(charts.convergence_chart, steps=steps),
            coloured(charts.time_chart),
            coloured(charts.profile_chart),
        ),
        section(
            "Diagnostics",
            ["outcomes", "violations"],
            coloured(charts.balance_chart),
            partial(worst_cases, saved),
            folded=["gaps"],
        ),
    ]
    names = dict.fromkeys(name for own in tables.values() for name in own)
    stacks = {n: Stack.of([own[n] for own in tables.values() if n in own]) for n in names}
    return Report(runs, stacks, [Section("The answer", answers)], details)


def _drawn(drawings: Sequence[Drawing], runs: pd.DataFrame) -> Iterator[Chart]:
    return itertools.chain.from_iterable(drawing(runs) for drawing in drawings)
