"""Figures that compare methods over the runs of one rule set and objective.

No figure names its rules: its caption does, so that a paper can word them in its own way.
"""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator, PercentFormatter

from ceem_mc.benchmarks.analysis import curves, outcomes, summaries
from ceem_mc.benchmarks.analysis.curves import Sweep
from ceem_mc.benchmarks.report.wording import Wording, wording_of
from ceem_mc.plots.style import DASHES, literal, panels, series_style
from ceem_mc.solving.naming import REPAIR

YARDSTICK: Mapping[str, Any] = {"color": "#444444", "linewidth": 1.2, "zorder": 3}
_WHOLE = "A method has a point only where all of its runs are feasible."


class Chart(NamedTuple):
    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Palette:
    """A method keeps its colour, marker and dashes in every figure."""

    methods: Sequence[str]

    def line(self, method: str) -> dict[str, Any]:
        index = self.methods.index(method)
        label = literal("\n".join(textwrap.wrap(method, 44)))
        return {"label": label, "markersize": 4, "ls": DASHES[index % 4], **series_style(index)}

    def each(self, table: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
        for method in self.methods:
            if len(own := table[table.method == method]):
                yield self.line(method), own


def add_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        longest = max(len(line) for label in entries for line in label.split("\n"))
        across = max(1, min(len(entries), int(figure.get_figwidth() / (0.7 + 0.075 * longest))))
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(entries) // across))
        place: dict[str, Any] = {"loc": "outside lower center", "ncols": across, "frameon": False}
        figure.legend(entries.values(), entries, fontsize=9, **place)


def _ticks_at(axes: Axes, values: Iterable[Any]) -> None:
    ticks = sorted(set(values))
    if not isinstance(ticks[0], str):
        if ticks[0] > 0 and ticks[-1] > 8 * ticks[0] and len(ticks) > 2:
            axes.set_xscale("log")
        ticks = ticks[:: 1 + len(ticks) // 14]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.xaxis.set_minor_locator(NullLocator())


def _plain_log(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(FuncFormatter(lambda value, _: ""))


def _gap_axis(axis: Any, label: str, words: Wording) -> None:
    axis.set_label_text(label + words.gap_unit)
    if words.gap_is_share:
        axis.set_major_formatter(PercentFormatter(1))
    else:
        axis.set_major_locator(MaxNLocator("auto", integer=True))


def _one_panel() -> tuple[Figure, Axes]:
    figure, (axes,) = panels(1, 1, 6.4, 3.3)
    return figure, axes


def _share_within(axes: Axes, values: pd.Series, steps: Any, line: dict[str, Any]) -> None:
    share = np.searchsorted(np.sort(values), steps + 1e-9, side="right") / len(values)
    axes.plot(
        steps, share, markevery=(7 * len(axes.lines) % 60, 60), drawstyle="steps-post", **line
    )
    axes.set_ylim(-0.03, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def gap_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    common = outcomes.shared(runs)
    if _seldom_feasible(common) or not common.gap_low.max() > 1e-6:
        return
    figure, axes = _one_panel()
    steps = np.linspace(0, 1.05 * common.gap_low.max(), 400)
    for line, own in palette.each(common):
        if own.gap_low.notna().any():
            _share_within(axes, own.gap_low.fillna(np.inf), steps, line)
    axes.set_ylabel("share of runs")
    _gap_axis(axes.xaxis, f"gap to the {best_word(common)}", wording_of(runs))
    add_legend(figure)
    caption = "The share of all runs that give a feasible plan within each gap. Higher is better."
    yield Chart("gaps", caption, figure)


def _seldom_feasible(runs: pd.DataFrame) -> bool:
    """Every curve of shares would then lie along zero."""
    return not outcomes.is_feasible(runs).groupby(runs.method).mean().max() >= 0.05


def best_word(runs: pd.DataFrame) -> str:
    return "optimum" if (runs.instance_status == "optimal").all() else "best known plan"


def size_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    sizes = summaries.by_size(runs)
    if sizes.sensors.nunique() < 2 or not sizes[["gap low", "gap high"]].max().max() > 1e-6:
        return
    figure, axes = _one_panel()
    for line, own in palette.each(sizes):
        if own["gap low"].notna().any():
            axes.plot(own.sensors, own["gap low"], **line)
            band = own["gap low"], own["gap high"]
            axes.fill_between(own.sensors, *band, color=line["color"], alpha=0.15, linewidth=0)
    word = best_word(outcomes.solvable(runs))
    axes.set_xlabel("sensors")
    _gap_axis(axes.yaxis, f"mean gap to the {word}", wording_of(runs))
    _ticks_at(axes, sizes.sensors)
    add_legend(figure)
    banded = (sizes["gap high"] > sizes["gap low"] + 1e-6).any()
    band_note = " Bands reach up to the gap to the bound; the true gap lies within." * bool(banded)
    yield Chart("gap-by-size", f"Gap against size.{band_note} {_WHOLE}", figure)


def convergence_chart(
    runs: pd.DataFrame, palette: Palette, steps: Mapping[str, Sequence[Sequence[float]]]
) -> Iterator[Chart]:
    medians = curves.convergence(runs, steps).dropna(axis=1, how="all")
    if medians.empty or not medians.max().max() > 1e-6:
        return
    figure, axes = _one_panel()
    for index, method in enumerate(medians):
        shown = medians[method].dropna()
        axes.plot(shown, drawstyle="steps-post", markevery=(0, 17 + index), **palette.line(method))
    word = best_word(outcomes.shared(runs))
    axes.set(xlabel="seconds", xscale="log")
    _plain_log(axes.xaxis)
    _gap_axis(axes.yaxis, f"median gap to the {word}", wording_of(runs))
    add_legend(figure)
    caption = "Convergence. A curve begins once over half of a method's runs have a feasible plan."
    yield Chart("convergence", caption, figure)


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
    figure, all_axes = panels(1 + partly, 2, 4.6 if partly else 6.4, 3.3)
    axes, (best, bound) = all_axes[0], (sweep.yardstick.best, sweep.yardstick.bound)
    is_text = isinstance(best.index[0], str)

    def at(x: Any) -> Any:
        return [literal(each) for each in x] if is_text else x

    proven = np.allclose(best, bound, atol=1e-6, rtol=0)
    axes.plot(at(best.index), best, label="optimum" if proven else "best known", **YARDSTICK)
    if not proven and bound.notna().any():
        axes.plot(at(bound.index), bound, label="bound", ls=":", **YARDSTICK)
    for line, own in lines:
        axes.plot(at(own.x), own["mean"], **line)
        axes.fill_between(
            at(own.x), own.low, own.high, color=line["color"], alpha=0.07, linewidth=0
        )
        for shares in all_axes[1:]:
            shares.plot(at(own.x), own.feasible, **line)
            shares.set(ylabel="feasible runs", ylim=(-0.03, 1.03))
            shares.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel(f"mean {noun}")
    for each in all_axes:
        each.set_xlabel(literal(sweep.factor))
        _ticks_at(each, sweep.points.x)
    add_legend(figure)
    caption = (
        f"{noun.capitalize()} as {sweep.factor} alone varies, with 95% intervals over instances."
    )
    yield Chart(name, f"{caption}{about} {_WHOLE * partly}".strip(), figure)


def profile_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    common = outcomes.shared(runs)
    feasible = outcomes.is_feasible(common)
    if common.method.nunique() < 2 or _seldom_feasible(common):
        return
    seconds = common.seconds.clip(lower=1e-3)
    costs = dict([_cost(common), ("seconds, over the least", seconds)])
    figure, all_axes = panels(2, 2, 4.2, 3.3)
    for axes, (what, cost) in zip(all_axes, costs.items(), strict=True):
        ratios = curves.profile_ratios(common, cost, feasible)
        end = 1.05 * ratios[np.isfinite(ratios)].max()
        for line, own in palette.each(common):
            _share_within(axes, ratios[own.index], np.geomspace(1, end, 300), line)
        axes.set(xlabel=f"{what} on the instance", ylabel="share of runs")
        if end > 10:
            axes.set_xscale("log")
            _plain_log(axes.xaxis)
    add_legend(figure)
    caption = (
        "Performance profiles (Dolan and Moré): the share of runs that give a feasible plan within "
        "a factor of the best one. Other runs stay in the denominator."
    )
    yield Chart("profiles", caption, figure)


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
    figure, axes = _one_panel()
    for line, own in palette.each(runs):
        seconds = own.seconds.clip(lower=1e-4).groupby(own.sensors)
        axes.plot(seconds.median(), **line)
        band = seconds.quantile(0.1), seconds.quantile(0.9)
        axes.fill_between(band[0].index, *band, color=line["color"], alpha=0.15, linewidth=0)
    axes.set(xlabel="sensors", ylabel="seconds", yscale="log")
    _ticks_at(axes, runs.sensors)
    add_legend(figure)
    caption = "Median time against size, in a band from the 10th to the 90th percentile."
    yield Chart("times", caption, figure)


def balance_chart(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    fleets = runs[(runs.chargers > 1) & runs.travel_imbalance.notna()]
    if not fleets.travel_imbalance.any():
        return
    lines, groups = zip(*palette.each(fleets), strict=True)
    figure, (axes,) = panels(1, 1, 6.4, 0.9 + 0.35 * len(lines))
    boxes = axes.boxplot(
        [own.travel_imbalance for own in groups],
        orientation="horizontal",
        tick_labels=[line["label"] for line in lines],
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
