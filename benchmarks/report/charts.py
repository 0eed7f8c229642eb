"""Figures that compare methods over the runs of one rule set and objective.

No figure names its rules: its caption does, so that a paper can word them in its own way.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ceem_mc.benchmarks.analysis import curves, outcomes, summaries
from ceem_mc.benchmarks.analysis.curves import Sweep
from ceem_mc.benchmarks.analysis.networks import unit_noun
from ceem_mc.benchmarks.contents import Contents
from ceem_mc.benchmarks.report.origins import followers
from ceem_mc.benchmarks.report.series import (
    BOUND,
    YARDSTICK,
    Palette,
    finish,
    one_panel,
    ticks_at,
    with_whiskers,
)
from ceem_mc.benchmarks.report.wording import Wording, wording_of
from ceem_mc.ground.wording import listed
from ceem_mc.plots.style import literal, panels
from ceem_mc.solving.naming.syntax import REPAIR

_WHOLE = "A method has a point only where all of its runs are feasible."


class Chart(NamedTuple):
    name: str
    caption: str
    figure: Figure


def _gap_axis(axis: Any, label: str, words: Wording) -> None:
    axis.set_label_text(label + words.gap_unit)
    if words.gap_is_share:
        axis.set_major_formatter(PercentFormatter(1))
    else:
        axis.set_major_locator(MaxNLocator("auto", integer=True))


def gap_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    """Dolan and Moré's profile, in which a run without a feasible plan stays in the denominator."""
    common = outcomes.shared(runs)
    # Where hardly any run is feasible, every curve would lie along zero.
    is_flat = not outcomes.is_feasible(common).groupby(common.method).mean().max() >= 0.05
    if is_flat or not common.gap_low.max() > 1e-6:
        return
    figure, axes = one_panel()
    gaps = np.linspace(0, 1.05 * common.gap_low.max(), 400)
    for index, (line, own) in enumerate(palette.each(common)):
        if own.gap_low.count():
            shares = np.searchsorted(np.sort(own.gap_low), gaps + 1e-9, side="right") / len(own)
            axes.plot(gaps, shares, markevery=(7 * index % 60, 60), drawstyle="steps-post", **line)
    _share_axis(axes, "share of runs")
    _gap_axis(axes.xaxis, f"gap to the {_best_word(common)}", wording_of(runs))
    caption = (
        "Performance profiles: the share of all runs that give a feasible plan within each gap. "
        "Higher is better."
    )
    yield Chart("gaps", caption, finish(figure))


def _share_axis(axes: Axes, label: str) -> None:
    axes.set(ylabel=label, ylim=(-0.06, 1.07))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _best_word(runs: pd.DataFrame) -> str:
    return "optimum" if (runs.instance_status == "optimal").all() else "best known plan"


def size_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    sizes = summaries.by_size(runs)
    if sizes.sensors.nunique() < 2 or not sizes[["gap low", "gap high"]].max().max() > 1e-6:
        return
    figure, axes = one_panel()
    gaps = {"x": sizes.sensors, "mean": sizes["gap low"], "low": sizes["gap low"]}
    with_whiskers(axes, palette.each(sizes.assign(**gaps, high=sizes["gap high"])))
    word = _best_word(outcomes.solvable(runs))
    axes.set_xlabel("sensors")
    _gap_axis(axes.yaxis, f"mean gap to the {word}", wording_of(runs))
    ticks_at(axes, sizes.sensors)
    is_range = bool((sizes["gap high"] > sizes["gap low"] + 1e-6).any())
    note = " Whiskers reach up to the gap to the bound; the true gap lies within." * is_range
    yield Chart("gap-by-size", f"Gap against size.{note} {_WHOLE}", finish(figure))


def convergence_chart(
    runs: pd.DataFrame, palette: Palette, steps: Mapping[str, Sequence[Sequence[float]]]
) -> Iterator[Chart]:
    medians = curves.convergence(runs, steps).dropna(axis=1, how="all")
    if medians.empty or not medians.max().max() > 1e-6:
        return
    figure, axes = one_panel()
    for index, method in enumerate(medians):
        curve, line = medians[method].dropna(), palette.line(method)
        axes.plot(curve, markevery=(0, 17 + index), drawstyle="steps-post", **line)
    word = _best_word(outcomes.shared(runs))
    axes.set(xlabel="seconds", xscale="log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    _gap_axis(axes.yaxis, f"median gap to the {word}", wording_of(runs))
    caption = "Convergence. A run counts as the worst until it has a feasible plan."
    yield Chart("convergence", caption + _untimed(runs), finish(figure))


def _untimed(runs: pd.DataFrame) -> str:
    return " Saved plans have no time, and are left out." * bool(runs.seconds.isna().any())


def sweep_charts(runs: pd.DataFrame, palette: Palette, contents: Contents) -> Iterator[Chart]:
    names = set(runs.instance)
    drawn = [case for case in contents.cases if case.is_generated and case.name in names]
    for sweep in curves.instance_sweeps(runs):
        lines, others = list(palette.each(sweep.points)), followers(sweep.factor, drawn)
        yield from _sweep_chart(f"sweep-{sweep.factor}", runs, sweep, lines, others)
    for number, sweep in enumerate(curves.option_sweeps(runs, contents.methods), 1):
        first = contents.methods[name := sweep.points.method.iloc[0]]
        family = literal(first["method"] + REPAIR * first["repair"])
        lines = [(palette.line(name) | {"label": family, "ls": "-"}, sweep.points)]
        about = f" The points are {', '.join(sweep.points.method)}."
        yield from _sweep_chart(f"sweep-option-{number}", runs, sweep, lines, {}, about)


def _sweep_chart(
    name: str,
    runs: pd.DataFrame,
    sweep: Sweep,
    lines: list[tuple[dict[str, Any], pd.DataFrame]],
    others: Mapping[str, str],
    about: str = "",
) -> Iterator[Chart]:
    """`others` vary with the sweep's factor, by these formulas."""
    if not sweep.points.feasible.any():
        return
    partly = bool((sweep.points.feasible < 1).any())
    figure, all_axes = panels(1 + partly, 2, 3.8 if partly else 5.0, 3.1)
    axes, (best, bound) = all_axes[0], (sweep.yardstick.best, sweep.yardstick.bound)
    proven = np.allclose(best, bound, atol=1e-6, rtol=0)
    axes.plot(best.index, best, label="optimum" if proven else "best known", **YARDSTICK)
    if not proven and bound.notna().any():
        axes.plot(bound.index, bound, label="bound", **BOUND)
    with_whiskers(axes, lines)
    for shares in all_axes[1:]:
        for line, own in lines:
            shares.plot(own.x, own.feasible, **line)
        _share_axis(shares, "feasible runs")
    noun, label, how = wording_of(runs).noun, sweep.factor, "alone varies"
    if others:
        label += f", with {listed(list(others))} following"
        formulas = listed([f"{key} = {formula}" for key, formula in others.items()])
        how = f"varies, and with it {formulas}"
    axes.set_ylabel(f"mean {noun}")
    for each in all_axes:
        each.set_xlabel(literal(label))
        ticks_at(each, sweep.points.x)
    caption = f"{noun.capitalize()} as {sweep.factor} {how}. Whiskers are 95% intervals over "
    caption += f"{unit_noun(runs)}s.{about}" + f" {_WHOLE}" * partly
    yield Chart(name, caption, finish(figure))


def time_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    if runs.sensors.nunique() < 2 or not runs.seconds.any():
        return
    figure, axes = one_panel()
    seconds = runs.seconds.clip(lower=1e-4).groupby([runs.method, runs.sensors.rename("x")])
    points = seconds.quantile([0.1, 0.5, 0.9]).unstack().set_axis(["low", "mean", "high"], axis=1)
    with_whiskers(axes, palette.each(points.reset_index()))
    axes.set(xlabel="sensors", ylabel="seconds", yscale="log")
    ticks_at(axes, runs.sensors)
    caption = "Median time against size, with whiskers from the 10th to the 90th percentile."
    yield Chart("times", caption + _untimed(runs), finish(figure))
