"""Figures 3 to 5 of the paper, redrawn."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes

from ceem_mc.benchmarks.analysis.estimates import Estimate
from ceem_mc.benchmarks.report.charts import Chart
from ceem_mc.benchmarks.report.series import BOUND, Palette, finish, with_whiskers
from ceem_mc.plots.style import panels

_AXES = {
    "m": "chargers, m",
    "e_max": "charger energy, e_max",
    "n": "sensors, n",
    "E0": "battery capacity, E0",
    "M": "side of the square, M",
}
_FIGURES: dict[int, list[tuple[str, int | None]]] = {
    3: [("m", None), ("e_max", 8)],
    4: [("n", 8), ("n", 12), ("E0", 8), ("E0", 12)],
    5: [("M", 8), ("M", 12)],
}


def paper_charts(runs: pd.DataFrame, palette: Palette) -> Iterator[Chart]:
    caption = (
        "redrawn: mean efficiency with 95% intervals. As in the paper, it is over all plans, "
        "whatever they break, so the curves rank nothing."
    )
    caption += " The bound holds only for plans that break no rule." * bool(
        runs.reference_bound.count()
    )
    for number, parts in _FIGURES.items():
        figure, axes = panels(len(parts), 2, 4.6, 3.3)
        for each, letter, (sweep, fleet) in zip(axes, "abcd", parts, strict=False):
            own = runs[runs.sweep == sweep]
            _draw_curves(each, own[own.chargers == fleet] if fleet else own, palette)
            each.set_xlabel(_AXES[sweep])
            each.set_title(f"({letter})" + (f" m = {fleet}" if fleet else ""), fontsize=10)
        yield Chart(f"figure-{number}", f"The paper's Figure {number}, {caption}", finish(figure))


def _draw_curves(axes: Axes, runs: pd.DataFrame, palette: Palette) -> None:
    by_point = runs.groupby(["method", "x", "instance"]).efficiency.mean().groupby(["method", "x"])
    rows = [(*point, *Estimate.of(means)) for point, means in by_point]
    points = pd.DataFrame(rows, columns=["method", "x", *Estimate._fields])
    with_whiskers(axes, palette.each(points))
    if runs.reference_bound.count():
        bounds = runs.drop_duplicates("instance").groupby("x").reference_bound
        means = bounds.mean().where(bounds.count() == bounds.size())
        axes.plot(means, label="certified bound", **BOUND)
    axes.set(ylabel="efficiency", xticks=sorted(runs.x.unique()))
