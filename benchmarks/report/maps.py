"""Each method's worst case as a map, beside the plan that came with its reference."""

from collections.abc import Iterator

import pandas as pd

from ceem_mc.benchmarks.report.charts import Chart
from ceem_mc.benchmarks.report.tables import measured_against
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.plots.routes import add_key, caption, draw_plan
from ceem_mc.plots.style import panels
from ceem_mc.problem import Plan


def worst_cases(saved: Saved, runs: pd.DataFrame) -> Iterator[Chart]:
    planned = runs[runs.efficiency.notna()].assign(against=measured_against)
    for number, (method, own) in enumerate(planned.groupby("method", sort=False), 1):
        has_gaps = own.gap.notna().any()
        row = own.loc[own.gap.idxmax() if has_gaps else own.efficiency.idxmin()]
        result, reference = saved.store.result(row.key), saved.reference_result(row)
        figure, axes = panels(2 if reference else 1, 2, 5, 5.2)
        instance = saved.instance(row)
        draw_plan(axes[0], instance, Plan.of(result), caption(result))
        if reference:
            title = f"{caption(reference)}, theta {row.reference_theta:.3g}"
            draw_plan(axes[1], instance, Plan.of(reference), title)
        add_key(figure)
        worst = (
            f"largest gap, {row.gap:.2%} to the {row.against}" if has_gaps else "lowest efficiency"
        )
        yield Chart(f"worst-{number}", f"{method} on {row.instance}: its {worst}.", figure)
