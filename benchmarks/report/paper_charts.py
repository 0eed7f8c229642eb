"""Figures 3 to 5 of the paper, redrawn."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ceem_mc.benchmarks.report.charts import BOUND, Chart, add_legend, draw_curves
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


def paper_charts(runs: pd.DataFrame, methods: Sequence[str], bounds: pd.Series) -> Iterator[Chart]:
    caption = "redrawn: mean efficiency with 95% intervals, over all plans, whatever they break."
    if len(bounds):
        cases = runs.drop_duplicates("instance")
        runs = pd.concat([runs, cases.assign(method=BOUND, efficiency=cases.instance.map(bounds))])
        caption += " The bound holds only for plans that break no rule."
    for number, parts in _FIGURES.items():
        figure, axes = panels(len(parts), 2, 4.6, 3.3)
        for each, letter, (sweep, fleet) in zip(axes, "abcd", parts, strict=False):
            own = runs[runs.sweep == sweep]
            draw_curves(each, own[own.chargers == fleet] if fleet else own, methods, "x")
            each.set_xlabel(_AXES[sweep])
            each.set_title(f"({letter})" + (f" m = {fleet}" if fleet else ""), fontsize=10)
        add_legend(figure)
        yield Chart(f"figure-{number}", f"The paper's Figure {number}, {caption}", figure)
