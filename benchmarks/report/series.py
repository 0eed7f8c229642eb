"""How methods are drawn, so that each can be followed in grey."""

import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from matplotlib.transforms import offset_copy

from ceem_mc.plots.style import literal, panels, series_style

# Broad and pale, and beneath the methods that may lie on it.
YARDSTICK: Mapping[str, Any] = {"color": "#CCCCCC", "linewidth": 6, "zorder": 1}
BOUND: Mapping[str, Any] = {"color": "#555555", "linewidth": 0.8, "zorder": 1.5}
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.4)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 2.5)), (0, (9, 2)))
# In points, between the methods' whiskers.
_DODGE = 2.4


@dataclass(frozen=True)
class Palette:
    """A method keeps its colour, marker and dashes in every figure. The `marked` were repaired."""

    methods: Sequence[str]
    marked: Collection[str] = ()

    def line(self, method: str) -> dict[str, Any]:
        index = self.methods.index(method)
        label = textwrap.fill(method + " (repaired)" * (method in self.marked), 40)
        style = {"markersize": 4.5, "linewidth": 1.3, "ls": _DASHES[index % len(_DASHES)]}
        hollow = {"markerfacecolor": "white"} if index % 2 else {}
        return {"label": literal(label), **style, **hollow, **series_style(index)}

    def each(self, table: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
        for method in self.methods:
            if len(own := table[table.method == method]):
                yield self.line(method), own


def one_panel() -> tuple[Figure, Axes]:
    """Its type is still 7 points high when it is shrunk to a column."""
    figure, (axes,) = panels(1, 1, 5.0, 3.1)
    return figure, axes


def with_whiskers(axes: Axes, lines: Iterable[tuple[dict[str, Any], pd.DataFrame]]) -> None:
    """Each table has x, mean, low and high. Lines stand a little apart, so that none is hidden."""
    drawn = [(line, points) for line, points in lines if points["mean"].count()]
    for place, (line, points) in enumerate(drawn):
        (curve,) = axes.plot(points.x, points["mean"], **line)
        bars = axes.vlines(points.x, points.low, points.high, color=line["color"], linewidth=0.9)
        across = _DODGE * (place - (len(drawn) - 1) / 2)
        moved = offset_copy(axes.transData, axes.get_figure(root=True), across, 0, "points")
        curve.set_transform(moved)
        bars.set_transform(moved)


def finish(figure: Figure) -> Figure:
    """Add one legend for all its axes."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 30))
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        longest = max(len(line) for label in entries for line in label.split("\n"))
        across = max(1, min(len(entries), int(figure.get_figwidth() / (0.75 + 0.07 * longest))))
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(entries) // across))
        place: dict[str, Any] = {"loc": "outside lower center", "ncols": across, "frameon": False}
        figure.legend(entries.values(), entries, fontsize=9, handlelength=3.4, **place)
    return figure


def ticks_at(axes: Axes, values: Iterable[Any]) -> None:
    ticks = sorted(set(values))
    if isinstance(ticks[0], str):
        axes.set_xticks(ticks, [literal(tick) for tick in ticks])
        return
    if ticks[0] > 0 and ticks[-1] > 8 * ticks[0] and len(ticks) > 2:
        axes.set_xscale("log")
    ticks = ticks[:: 1 + len(ticks) // 11]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
