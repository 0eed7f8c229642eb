"""The report of a study over rounds."""

from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd

from ceem_mc.benchmarks.analysis import lifetimes
from ceem_mc.benchmarks.analysis.lifetimes import MEASURES
from ceem_mc.benchmarks.analysis.networks import unit_noun
from ceem_mc.benchmarks.report.answer import evidence, relations
from ceem_mc.benchmarks.report.charts import Chart
from ceem_mc.benchmarks.report.outline import ANSWER, Part, Report, assembled, present
from ceem_mc.benchmarks.report.series import Palette
from ceem_mc.benchmarks.report.table import Table
from ceem_mc.benchmarks.report.tables import by_rules, one_difference, verdict_legend
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.ground.wording import time_unit
from ceem_mc.plots.style import panels

_NO_DEATH = "If no sensor dies, the first death counts as the end of the replayed time."
_LEGEND = {
    "dead seconds": "Dead seconds are summed over sensors.",
    "first death": f"The first death is in seconds. {_NO_DEATH}",
    "no death": "No death is the share of such replays.",
    "rounds eased": "An eased round was flown without the floor or rescue, or without saving all.",
    "failed": "Failed is the share of replays in which the method crashed or timed out.",
}


def replay_report(saved: Saved) -> Report:
    under_test = saved.contents.settings.get("under_test")

    def parts(runs: pd.DataFrame, tables: Mapping[str, Table], palette: Palette) -> dict[str, Part]:
        sentences = list(_answer(runs, tables, under_test))
        return {
            ANSWER: Part(present(tables, "survival"), sentences=sentences),
            "Verdicts": Part(present(tables, "comparison"), _chart(runs, palette)),
        }

    return assembled(saved, partial(_tables, under_test=under_test), parts)


def _tables(runs: pd.DataFrame, under_test: str | None) -> dict[str, Table]:
    counts = dict.fromkeys(("sensors died", "rounds flown", "rounds eased"), ".2f")
    return {
        "survival": Table(
            "Survival",
            "Means over the instances that all methods have run on. Deaths count until an "
            "instance's shortest replay ends.",
            by_rules(runs, lifetimes.survival),
            shares=("no death", "failed"),
            formats=counts | dict.fromkeys(("dead seconds", "first death"), ",.1f"),
            groups=("rules",),
            best={each.name: "max" if each.sense > 0 else "min" for each in MEASURES},
            legend=_LEGEND,
        ),
        "comparison": Table(
            "Verdicts",
            f"{one_difference(runs, 'mean')} {_NO_DEATH} Each measure is tested apart.",
            by_rules(runs, partial(lifetimes.comparison, under_test=under_test)),
            formats=dict.fromkeys(("difference", "low", "high"), ",.4g")
            | {"p": ".3f", "needed": ",.0f", "method": "{} against"},
            groups=("rules", "measure", "method"),
            legend=verdict_legend(runs, under_test),
        ),
    }


def _answer(
    runs: pd.DataFrame, tables: Mapping[str, Table], under_test: str | None
) -> Iterator[str]:
    if "survival" in tables and "comparison" in tables:
        methods = list(tables["survival"].frame.method)
        method = under_test if under_test in methods else methods[0]
        for measure, own in tables["comparison"].frame.groupby("measure", sort=False):
            yield f"On {measure}, {method} {relations(str(method), own, methods, unit_noun(runs))}."
    yield from evidence(runs, under_test)


def _chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    methods = list(runs.method.unique())
    figure, all_axes = panels(len(MEASURES), 2, 3.6, 0.9 + 0.28 * len(methods))
    for number, (axes, measure) in enumerate(zip(all_axes, MEASURES, strict=True)):
        values, label = lifetimes.by_instance(runs, measure), measure.name
        if measure.column in ("dead_seconds", "first_death"):
            unit, seconds = time_unit(float(values.max().max()))
            values, label = values / seconds, f"{label.replace('seconds', 'time')}, {unit}"
        axes.boxplot(
            [values[method].dropna() for method in methods],
            orientation="horizontal",
            tick_labels=[palette.line(method)["label"] * (number % 2 == 0) for method in methods],
            widths=0.6,
            medianprops={"color": "black", "linewidth": 1.8},
            flierprops={"markersize": 3},
        )
        axes.invert_yaxis()
        axes.set_xlabel(label)
    caption = f"Each measure over the instances: median, quartiles and range. {_NO_DEATH}"
    yield Chart("survival", caption, figure)
