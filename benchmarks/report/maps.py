"""Each method's worst case as a map, beside the plan that came with its reference."""

from collections.abc import Iterator

import pandas as pd

from ceem_mc.benchmarks.analysis.outcomes import is_feasible, solvable
from ceem_mc.benchmarks.report.charts import Chart, best_word
from ceem_mc.benchmarks.report.wording import wording_of
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.plots.routes import add_key, caption, draw
from ceem_mc.plots.style import panels


def worst_cases(saved: Saved, runs: pd.DataFrame) -> Iterator[Chart]:
    """Its feasible plan with the largest gap; or, if it has none, its plan of worst value."""
    planned, words = solvable(runs).dropna(subset="value"), wording_of(runs)
    for number, method in enumerate(runs.method.unique(), 1):
        own = planned[planned.method == method]
        if own.gap_low.max() > 1e-6:
            row = own.loc[own.gap_low.idxmax()]
            best = best_word(own[own.instance == row.instance])
            worst = f"largest gap, {words.short_by(row.gap_low)} the {best}"
        elif len(own) and not is_feasible(own).any():
            row = own.loc[(words.objective.sense * own.value).idxmin()]
            worst = f"worst plan by {words.noun}"
        else:
            continue
        results = [saved.store.result(row.key), *filter(None, [saved.reference_result(row)])]
        figure, axes = panels(len(results), 2, 4.6, 4.9)
        instance = saved.instance(row)
        drawn = [draw(each, instance, r, caption(r)) for each, r in zip(axes, results, strict=True)]
        add_key(figure, set().union(*drawn))
        yield Chart(f"worst-{number}", f"{method} on {row.instance}: its {worst}.", figure)
