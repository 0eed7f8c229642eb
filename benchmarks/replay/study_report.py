"""The report of a study over rounds."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ceem_mc.benchmarks.analysis import lifetimes
from ceem_mc.benchmarks.analysis.lifetimes import MEASURES
from ceem_mc.benchmarks.report.answer import relations, too_few_instances
from ceem_mc.benchmarks.report.charts import Chart
from ceem_mc.benchmarks.report.disclosure import Disclosure
from ceem_mc.benchmarks.report.outline import Part, Report, Section, heading
from ceem_mc.benchmarks.report.series import Palette
from ceem_mc.benchmarks.report.table import Stack, Table
from ceem_mc.benchmarks.report.tables import by_rules, finished, repair_table, verdict_note
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.ground.wording import time_unit
from ceem_mc.plots.style import panels

_NO_DEATH = "If no sensor dies, the first death counts as the end of the replayed time."


def replay_report(saved: Saved) -> Report:
    runs, under_test = saved.runs, saved.contents.settings.get("under_test")
    disclosure = Disclosure.of(saved.contents.methods)
    palette = Palette(list(saved.contents.methods), disclosure.marked)
    tables = {
        objective: _tables(own, disclosure, under_test)
        for objective, own in runs.groupby("objective", sort=False)
    }
    answers, details = [], []
    for (objective, rules), own in runs.groupby(["objective", "rules"], sort=False):
        under = {name: table.under(rules) for name, table in tables[objective].items()}
        means, pairs = under.pop("survival", None), under.get("comparison")
        title, note = heading(objective, rules), disclosure.note(own)
        sentences = list(_answer(own, pairs, under_test))
        answers.append(Part(title, sentences, list(filter(None, [means]))))
        details.append(Part(title, (), list(under.values()), _chart(own, palette), note=note))
    sections = [Section("The answer", answers)], [Section("Verdicts", details)]
    return Report(runs, Stack.by_name(tables.values()), *sections, has_maps=False)


def _tables(runs: pd.DataFrame, disclosure: Disclosure, under_test: str | None) -> dict[str, Table]:
    counts = dict.fromkeys(("sensors died", "rounds flown", "rounds eased"), ".2f")
    tables = {
        "survival": Table(
            "Survival",
            "Means over the networks that all methods have run on. Dead seconds are summed over "
            f"sensors, and the first death is in seconds. {_NO_DEATH} No death is the share of "
            "such replays. Deaths count until the network's shortest replay ends. An eased round "
            "was flown without the floor or rescue, or without saving all. Failed is the share of "
            "replays in which the method crashed or timed out.",
            by_rules(runs, lifetimes.survival),
            shares=("no death", "failed"),
            formats=counts | dict.fromkeys(("dead seconds", "first death"), ",.1f"),
            groups=("rules",),
            best={each.name: "max" if each.sense > 0 else "min" for each in MEASURES},
        ),
        "comparison": Table(
            "Verdicts",
            "Each network gives one difference: the method's mean over its runs, minus the "
            f"rival's. {_NO_DEATH} {verdict_note(under_test, 'those of one measure')}",
            by_rules(runs, partial(lifetimes.comparison, under_test=under_test)),
            formats=dict.fromkeys(("difference", "low", "high"), ",.4g")
            | {"p": ".3f", "needed": ",.0f", "method": "{} against"},
            groups=("rules", "measure", "method"),
        ),
        "repair": repair_table(runs, disclosure),
    }
    return finished(tables, runs, disclosure)


def _answer(runs: pd.DataFrame, pairs: Table | None, under_test: str | None) -> Iterator[str]:
    means = lifetimes.survival(runs)
    if pairs is not None and len(means):
        method = under_test if under_test in set(means.method) else means.method[0]
        for measure, own in pairs.frame.groupby("measure", sort=False):
            yield f"On {measure}, {method} {relations(str(method), own, list(means.method))}."
    yield from too_few_instances(runs.instance.nunique(), list(runs.method.unique()), under_test)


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
    caption = f"Each measure over the networks: median, quartiles and range. {_NO_DEATH}"
    yield Chart("survival", caption, figure)
