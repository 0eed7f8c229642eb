"""What a report says, and in what order, before any of it is rendered."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import pandas as pd

from ceem_mc.benchmarks.report import charts
from ceem_mc.benchmarks.report.answer import answer
from ceem_mc.benchmarks.report.charts import Chart
from ceem_mc.benchmarks.report.disclosure import Disclosure
from ceem_mc.benchmarks.report.series import Palette
from ceem_mc.benchmarks.report.table import Stack, Table
from ceem_mc.benchmarks.report.tables import finished, tables_of
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.solving.naming.methods import METHODS

ANSWER = "The answer"


@dataclass(frozen=True)
class Part:
    """What a section has under one rule set and objective. Charts are drawn when asked for."""

    tables: Sequence[Table] = ()
    charts: Iterable[Chart] = ()
    folded: Sequence[Table] = ()
    sentences: Sequence[str] = ()
    rules: str = ""


@dataclass(frozen=True)
class Report:
    """Sections go by their titles. The terminal shows the `opening` too."""

    runs: pd.DataFrame
    tables: dict[str, Table]
    opening: dict[str, list[Part]]
    details: dict[str, list[Part]]

    @property
    def has_several_rule_sets(self) -> bool:
        return len(self.opening[ANSWER]) > 1

    def opening_blocks(self) -> Iterator[str | Table]:
        for part in chain.from_iterable(self.opening.values()):
            yield from [f"Rules: {part.rules}"] if part.rules else []
            yield from part.tables
            yield from ["\n".join(part.sentences)] if part.sentences else []

    def as_text(self) -> str:
        blocks = (b if isinstance(b, str) else b.as_text() for b in self.opening_blocks())
        return "\n\n".join(blocks) + "\n"


def assembled(
    saved: Saved,
    tables_of: Callable[[pd.DataFrame], dict[str, Table]],
    parts_of: Callable[[pd.DataFrame, Mapping[str, Table], Palette], dict[str, Part]],
) -> Report:
    """`tables_of` gets the runs of one objective. `parts_of` gets those of one rule set too, with
    their rows of each table, and returns their part of each section.
    """
    runs, disclosure = saved.runs, Disclosure.of(saved.contents.methods)
    palette = Palette(list(saved.contents.methods), disclosure.marked)
    tables = {
        objective: finished(tables_of(own), own, disclosure)
        for objective, own in runs.groupby("objective", sort=False)
    }
    sections: dict[str, list[Part]] = {}
    for (objective, rules), own in runs.groupby(["objective", "rules"], sort=False):
        heading = rules if objective == "efficiency" else f"{rules}; objective {objective}"
        cuts = {name: table.under(rules) for name, table in tables[objective].items()}
        cuts = {name: table for name, table in cuts.items() if len(table.frame)}
        for title, part in parts_of(own, cuts, palette).items():
            sections.setdefault(title, []).append(replace(part, rules=heading))
    return Report(runs, Stack.by_name(tables.values()), {ANSWER: sections.pop(ANSWER)}, sections)


def present(tables: Mapping[str, Table], *names: str) -> list[Table]:
    return [tables[name] for name in names if name in tables]


def standard_report(
    saved: Saved, sweeps: Callable[[pd.DataFrame, Palette], Iterable[Chart]] | None = None
) -> Report:
    """A suite may draw its own sweeps."""
    contents, under_test = saved.contents, saved.contents.settings.get("under_test")
    users = [name for name, each in contents.methods.items() if each["method"] not in METHODS]
    steps = {key: facts.get("curve") or [] for key, facts in saved.facts.items()}
    sweeps = sweeps or partial(charts.sweep_charts, contents=contents)

    def parts(runs: pd.DataFrame, tables: Mapping[str, Table], palette: Palette) -> dict[str, Part]:
        shown = partial(present, tables)
        times = charts.convergence_chart(runs, palette, steps), charts.time_chart(runs, palette)
        return {
            ANSWER: Part(shown("ranking"), sentences=answer(runs, tables, users, under_test)),
            "Verdicts": Part(shown("comparison"), charts.gap_chart(runs, palette)),
            "Sizes and instances": Part(
                shown("sizes"), charts.size_chart(runs, palette), shown("instances")
            ),
            "Sweeps": Part(charts=sweeps(runs, palette)),
            "Time": Part(charts=chain(*times)),
            "Diagnostics": Part(shown("outcomes", "violations"), folded=shown("gaps")),
        }

    return assembled(saved, partial(tables_of, under_test=under_test), parts)
