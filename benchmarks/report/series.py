"""How methods are drawn, so that each can be followed in grey and none hides another."""

import itertools
import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator
from matplotlib.transforms import offset_copy

from ceem_mc.benchmarks.report.table import MARK
from ceem_mc.plots.style import literal, panels, series_style

# Broad and pale, and beneath the methods that may lie on it.
YARDSTICK: Mapping[str, Any] = {"color": "#CCCCCC", "linewidth": 6, "zorder": 1}
BOUND: Mapping[str, Any] = {"color": "#555555", "linewidth": 0.8, "zorder": 1.5}
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.4)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 2.5)), (0, (9, 2)))
_MORE_DASHES = ((0, (4, 1.2, 1, 1.2, 1, 1.2)),)
# In points: between the methods' whiskers, and between lines that coincide. A line that is
# moved farther than the last would be misread.
_DODGE, _APART, _FARTHEST = 2.4, 2.0, 4.0
# Two lines coincide if they are this near, as a share of the axes, along this share of one.
_NEAR, _ALONG = 0.012, 0.2


@dataclass(frozen=True)
class Palette:
    """A method keeps its colour, marker and dashes in every figure. The `marked` were repaired."""

    methods: Sequence[str]
    marked: Collection[str] = ()

    def label(self, method: str, width: int = 40) -> str:
        return literal("\n".join(textwrap.wrap(method + MARK * (method in self.marked), width)))

    def line(self, method: str) -> dict[str, Any]:
        index, dashes = self.methods.index(method), (*_DASHES, *_MORE_DASHES)
        style = {"markersize": 4.5, "linewidth": 1.3, "ls": dashes[index % len(dashes)]}
        hollow = {"markerfacecolor": "white"} if index % 2 else {}
        names = {"label": self.label(method), "gid": f"method-{index}"}
        return {**names, **style, **hollow, **series_style(index)}

    def each(self, table: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
        for method in self.methods:
            if len(own := table[table.method == method]):
                yield self.line(method), own


def one_panel() -> tuple[Figure, Axes]:
    """Its type is still 7 points high when it is shrunk to a column."""
    figure, (axes,) = panels(1, 1, 5.0, 3.1)
    return figure, axes


def with_whiskers(axes: Axes, x: Any, y: Any, span: tuple[Any, Any], line: dict[str, Any]) -> None:
    axes.plot(x, y, **line)
    axes.vlines(x, *span, color=line["color"], linewidth=0.9, gid=line["gid"])


def finish(figure: Figure) -> str:
    """Set lines apart and add the legend. Returns what a caption must then say."""
    were_moved = [_set_apart(axes) for axes in figure.axes]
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
    return " Lines that coincide are drawn side by side." * any(were_moved)


def _set_apart(axes: Axes) -> bool:
    lines = [line for line in axes.lines if line.get_gid()]
    axes.autoscale_view()
    traces, levels = [_trace(axes, line) for line in lines], list[int]()
    for own in traces:
        taken = {level for other, level in zip(traces, levels, strict=False) if _hides(own, other)}
        levels.append(next(level for level in itertools.count() if level not in taken))
    whiskers = {each.get_gid(): each for each in axes.collections if each.get_gid()}
    apart = min(_APART, _FARTHEST / max(1, (max(levels, default=0) + 1) // 2))
    for place, (line, level) in enumerate(zip(lines, levels, strict=True)):
        up = apart * ((level + 1) // 2) * (1 if level % 2 else -1)
        across = _DODGE * (place - (len(lines) - 1) / 2) if whiskers else -up
        moved = offset_copy(axes.transData, axes.get_figure(root=True), across, up, "points")
        for artist in filter(None, [line, whiskers.get(line.get_gid())]):
            artist.set_transform(moved)
    return any(levels)


def _trace(axes: Axes, line: Line2D) -> Any:
    """Its points, as shares of the axes."""
    points = (axes.transScale + axes.transLimits).transform(line.get_xydata())
    return points[np.isfinite(points).all(axis=1)]


def _hides(one: Any, other: Any) -> bool:
    if not (len(one) and len(other)):
        return False
    shorter, longer = sorted((one, other), key=lambda trace: np.ptp(trace[:, 0]))
    x = np.linspace(shorter[0, 0], shorter[-1, 0], 100)
    apart = np.interp(x, *shorter.T) - np.interp(x, *longer.T)
    is_beside = (x > longer[0, 0] - _NEAR) & (x < longer[-1, 0] + _NEAR)
    return bool((is_beside & (np.abs(apart) < _NEAR)).mean() > _ALONG)


def ticks_at(axes: Axes, values: Iterable[Any]) -> None:
    ticks = sorted(set(values))
    if not isinstance(ticks[0], str):
        if ticks[0] > 0 and ticks[-1] > 8 * ticks[0] and len(ticks) > 2:
            axes.set_xscale("log")
        ticks = ticks[:: 1 + len(ticks) // 11]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.xaxis.set_minor_locator(NullLocator())


def plain_log(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(FuncFormatter(lambda value, _: ""))
