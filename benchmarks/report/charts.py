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
from ceem_mc.benchmarks.report.series import (
    BOUND,
    YARDSTICK,
    Palette,
    finish,
    one_panel,
    plain_log,
    ticks_at,
    with_whiskers,
)
from ceem_mc.benchmarks.report.wording import Wording, wording_of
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


def _share_within(axes: Axes, values: pd.Series, steps: Any, line: dict[str, Any]) -> None:
    share = np.searchsorted(np.sort(values), steps + 1e-9, side="right") / len(values)
    axes.plot(
        steps, share, markevery=(7 * len(axes.lines) % 60, 60), drawstyle="steps-post", **line
    )
    axes.set_ylim(-0.06, 1.07)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def gap_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    common = outcomes.shared(runs)
    if _seldom_feasible(common) or not common.gap_low.max() > 1e-6:
        return
    figure, axes = one_panel()
    steps = np.linspace(0, 1.05 * common.gap_low.max(), 400)
    for line, own in palette.each(common):
        if own.gap_low.notna().any():
            _share_within(axes, own.gap_low.fillna(np.inf), steps, line)
    axes.set_ylabel("share of runs")
    _gap_axis(axes.xaxis, f"gap to the {best_word(common)}", wording_of(runs))
    caption = "The share of all runs that give a feasible plan within each gap. Higher is better."
    yield Chart("gaps", caption + finish(figure), figure)


def _seldom_feasible(runs: pd.DataFrame) -> bool:
    """Every curve of shares would then lie along zero."""
    return not outcomes.is_feasible(runs).groupby(runs.method).mean().max() >= 0.05


def best_word(runs: pd.DataFrame) -> str:
    return "optimum" if (runs.instance_status == "optimal").all() else "best known plan"


def size_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    sizes = summaries.by_size(runs)
    if sizes.sensors.nunique() < 2 or not sizes[["gap low", "gap high"]].max().max() > 1e-6:
        return
    figure, axes = one_panel()
    for line, own in palette.each(sizes):
        if own["gap low"].notna().any():
            with_whiskers(
                axes, own.sensors, own["gap low"], (own["gap low"], own["gap high"]), line
            )
    word = best_word(outcomes.solvable(runs))
    axes.set_xlabel("sensors")
    _gap_axis(axes.yaxis, f"mean gap to the {word}", wording_of(runs))
    ticks_at(axes, sizes.sensors)
    is_range = bool((sizes["gap high"] > sizes["gap low"] + 1e-6).any())
    note = " Whiskers reach up to the gap to the bound; the true gap lies within." * is_range
    yield Chart("gap-by-size", f"Gap against size.{note} {_WHOLE}{finish(figure)}", figure)


def convergence_chart(
    runs: pd.DataFrame, palette: Palette, steps: Mapping[str, Sequence[Sequence[float]]]
) -> Iterator[Chart]:
    medians = curves.convergence(runs, steps).dropna(axis=1, how="all")
    if medians.empty or not medians.max().max() > 1e-6:
        return
    figure, axes = one_panel()
    for index, method in enumerate(medians):
        shown, line = medians[method].dropna(), palette.line(method)
        line |= {"ls": "", "markersize": 7} if len(shown) == 1 else {"markevery": (0, 17 + index)}
        axes.plot(shown, drawstyle="steps-post", **line)
    word = best_word(outcomes.shared(runs))
    axes.set(xlabel="seconds", xscale="log")
    plain_log(axes.xaxis)
    _gap_axis(axes.yaxis, f"median gap to the {word}", wording_of(runs))
    caption = (
        "Convergence. A curve begins once over half of a method's runs have a feasible plan. A "
        "method that gives one plan is a point, at its median time."
    )
    yield Chart("convergence", caption + _untimed(runs) + finish(figure), figure)


def _untimed(runs: pd.DataFrame) -> str:
    return " Saved plans have no time, and are left out." * bool(runs.seconds.isna().any())


def sweep_charts(
    runs: pd.DataFrame, palette: Palette, definitions: Mapping[str, Any]
) -> Iterator[Chart]:
    noun = wording_of(runs).noun
    for sweep in curves.instance_sweeps(runs):
        lines = list(palette.each(sweep.points))
        yield from _sweep_chart(f"sweep-{sweep.factor}", noun, sweep, lines)
    for number, sweep in enumerate(curves.option_sweeps(runs, definitions), 1):
        first = sweep.points.method.iloc[0]
        family = literal(definitions[first]["method"] + REPAIR * definitions[first]["repair"])
        lines = [(palette.line(first) | {"label": family, "ls": "-"}, sweep.points)]
        about = f" The points are {', '.join(sweep.points.method)}."
        yield from _sweep_chart(f"sweep-option-{number}", noun, sweep, lines, about)


def _sweep_chart(
    name: str,
    noun: str,
    sweep: Sweep,
    lines: list[tuple[dict[str, Any], pd.DataFrame]],
    about: str = "",
) -> Iterator[Chart]:
    if not sweep.points.feasible.any():
        return
    partly = bool((sweep.points.feasible < 1).any())
    figure, all_axes = panels(1 + partly, 2, 3.8 if partly else 5.0, 3.1)
    axes, (best, bound) = all_axes[0], (sweep.yardstick.best, sweep.yardstick.bound)
    is_text = isinstance(best.index[0], str)

    def at(x: Any) -> Any:
        return [literal(each) for each in x] if is_text else x

    proven = np.allclose(best, bound, atol=1e-6, rtol=0)
    axes.plot(at(best.index), best, label="optimum" if proven else "best known", **YARDSTICK)
    if not proven and bound.notna().any():
        axes.plot(at(bound.index), bound, label="bound", **BOUND)
    for line, own in lines:
        with_whiskers(axes, at(own.x), own["mean"], (own.low, own.high), line)
        for shares in all_axes[1:]:
            shares.plot(at(own.x), own.feasible, **line)
            shares.set(ylabel="feasible runs", ylim=(-0.06, 1.07))
            shares.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel(f"mean {noun}")
    for each in all_axes:
        each.set_xlabel(literal(sweep.factor))
        ticks_at(each, sweep.points.x)
    caption = (
        f"{noun.capitalize()} as {sweep.factor} alone varies, with 95% intervals over instances."
    )
    yield Chart(name, f"{caption}{about} {_WHOLE * partly}".strip() + finish(figure), figure)


def profile_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    common = outcomes.shared(runs)
    feasible = outcomes.is_feasible(common)
    if common.method.nunique() < 2 or _seldom_feasible(common):
        return
    seconds = common.seconds.clip(lower=1e-3)
    costs = dict([_cost(common), ("seconds, over the least", seconds)])
    figure, all_axes = panels(2, 2, 3.8, 3.1)
    for axes, (what, cost) in zip(all_axes, costs.items(), strict=True):
        kept = common[common.seconds.notna()] if cost is seconds else common
        ratios = curves.profile_ratios(kept, cost[kept.index], feasible[kept.index])
        end = 1.05 * max([1, *ratios[np.isfinite(ratios)]])
        for line, own in palette.each(kept):
            _share_within(axes, ratios[own.index], np.geomspace(1, end, 300), line)
        axes.set(xlabel=what, ylabel="share of runs")
        if end > 10:
            axes.set_xscale("log")
            plain_log(axes.xaxis)
    caption = (
        "Performance profiles (Dolan and Moré): the share of runs that give a feasible plan within "
        "a factor of the instance's best one. Other runs stay in the denominator."
    )
    yield Chart("profiles", caption + _untimed(runs) + finish(figure), figure)


def _cost(runs: pd.DataFrame) -> tuple[str, pd.Series]:
    """What a profile takes ratios of, where less is better, and the words for such a ratio."""
    words = wording_of(runs)
    if words.name == "efficiency":
        return "moving/charging, over the least", runs.moving_energy / runs.charging_energy
    if words.objective.sense > 0:
        return f"factor below the most {words.noun}", 1 / runs.value
    if words.gap_is_share:
        return f"{words.noun}, over the least", runs.value
    return "1 + deaths, over the least", 1 + runs.value


def time_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    if runs.sensors.nunique() < 2 or not runs.seconds.any():
        return
    figure, axes = one_panel()
    for line, own in palette.each(runs.dropna(subset="seconds")):
        seconds = own.seconds.clip(lower=1e-4).groupby(own.sensors)
        middle, span = seconds.median(), (seconds.quantile(0.1), seconds.quantile(0.9))
        with_whiskers(axes, middle.index, middle, span, line)
    axes.set(xlabel="sensors", ylabel="seconds", yscale="log")
    ticks_at(axes, runs.sensors)
    caption = "Median time against size, with whiskers from the 10th to the 90th percentile."
    yield Chart("times", caption + _untimed(runs) + finish(figure), figure)


def balance_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    fleets = runs[(runs.chargers > 1) & runs.travel_imbalance.notna()]
    if not fleets.travel_imbalance.any():
        return
    lines, groups = zip(*palette.each(fleets), strict=True)
    # Beside the axes, a long name would leave them no room.
    labels = [palette.label(own.method.iloc[0], 20) for own in groups]
    height = 0.35 + 0.15 * max(label.count("\n") for label in labels)
    figure, (axes,) = panels(1, 1, 5.0, 0.9 + height * len(lines))
    boxes = axes.boxplot(
        [own.travel_imbalance for own in groups],
        orientation="horizontal",
        tick_labels=labels,
        widths=0.6,
        showfliers=False,
        patch_artist=True,
        medianprops={"color": "black"},
    )
    for box, line in zip(boxes["boxes"], lines, strict=True):
        box.set_facecolor((line["color"], 0.5))
    axes.invert_yaxis()
    axes.set_xlabel("spread of the chargers' travel")
    caption = (
        "How unevenly plans share travel out, whether feasible or not: the standard deviation over "
        "the chargers, divided by the mean. 0 is even."
    )
    yield Chart("balance", caption, figure)
