"""What a report says, and in what order, before any of it is rendered."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ceem_mc.benchmarks.report import charts
from ceem_mc.benchmarks.report.answer import answer
from ceem_mc.benchmarks.report.charts import Chart
from ceem_mc.benchmarks.report.disclosure import Disclosure
from ceem_mc.benchmarks.report.maps import worst_cases
from ceem_mc.benchmarks.report.series import Palette
from ceem_mc.benchmarks.report.table import Stack, Table
from ceem_mc.benchmarks.report.tables import tables_of
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.solving.naming.methods import METHODS

Drawing = Callable[[pd.DataFrame], Iterable[Chart]]
Coloured = Callable[..., Iterable[Chart]]


@dataclass(frozen=True)
class Part:
    """What a section has under one rule set and objective. Charts are drawn when asked for,
    each with the `note` beneath it.
    """

    rules: str = ""
    sentences: Sequence[str] = ()
    tables: Sequence[Table] = ()
    charts: Iterable[Chart] = ()
    folded: Sequence[Table] = ()
    note: str = ""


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
    has_maps: bool = True

    def opening_blocks(self) -> Iterator[str | Table]:
        for part in (part for section in self.opening for part in section.parts):
            yield from [f"Rules: {part.rules}"] if part.rules else []
            yield from part.tables
            yield from ["\n".join(part.sentences)] if part.sentences else []

    def as_text(self) -> str:
        blocks = (b if isinstance(b, str) else b.as_text() for b in self.opening_blocks())
        return "\n\n".join(blocks) + "\n"


def heading(objective: str, rules: str) -> str:
    """Of runs that may be compared."""
    return rules if objective == "efficiency" else f"{rules}; objective {objective}"


def standard_report(
    saved: Saved, runs: pd.DataFrame | None = None, sweeps: Coloured | None = None
) -> Report:
    """A suite may narrow the runs, and draw its own sweeps."""
    runs = saved.runs if runs is None else runs
    definitions, under_test = saved.contents.methods, saved.contents.settings.get("under_test")
    disclosure = Disclosure.of(definitions)
    palette = Palette(list(definitions), disclosure.marked)
    tables = {
        name: tables_of(own, disclosure, under_test)
        for name, own in runs.groupby("objective", sort=False)
    }
    groups = {heading(*key): own for key, own in runs.groupby(["objective", "rules"], sort=False)}
    notes = {rules: disclosure.note(own) for rules, own in groups.items()}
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
            open_ones, others = tables_under(rules, *shown), tables_under(rules, *folded)
            return Part(rules, (), open_ones, drawn, others, notes[rules])

        return Section(title, [part(rules) for rules in groups])

    def coloured(chart: Coloured, **more: object) -> Drawing:
        return partial(chart, palette=palette, **more)

    answers = [
        Part(
            rules,
            answer(
                own,
                frame(rules, "ranking"),
                frame(rules, "comparison"),
                own_methods,
                disclosure.extents(own),
                under_test,
            ),
            tables_under(rules, "ranking"),
        )
        for rules, own in groups.items()
    ]
    details = [
        section("Verdicts", ["comparison"], coloured(charts.gap_chart)),
        section(
            "Sizes and instances", ["sizes"], coloured(charts.size_chart), folded=["instances"]
        ),
        section(
            "Sweeps", [], coloured(sweeps or partial(charts.sweep_charts, definitions=definitions))
        ),
        section(
            "Time",
            [],
            coloured(charts.convergence_chart, steps=steps),
            coloured(charts.time_chart),
            coloured(charts.profile_chart),
        ),
        section(
            "Diagnostics",
            ["outcomes", "violations", "repair"],
            coloured(charts.balance_chart),
            partial(worst_cases, saved),
            folded=["gaps"],
        ),
    ]
    return Report(runs, Stack.by_name(tables.values()), [Section("The answer", answers)], details)


def _drawn(drawings: Sequence[Drawing], runs: pd.DataFrame) -> Iterator[Chart]:
    return itertools.chain.from_iterable(drawing(runs) for drawing in drawings)
