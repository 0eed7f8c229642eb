"""Runs in their objective's own terms. Statistics take the runs of one objective, never more."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ceem_mc.problem.objective import OBJECTIVES, Objective


def objective_of(runs: pd.DataFrame) -> Objective:
    (name,) = runs.objective.unique()
    return OBJECTIVES[name]


def gap_to(objective: Objective, value: Any, reference: Any) -> Any:
    """Of numbers or arrays, and never below 0. It is NaN where it would be a share of nothing."""
    value, reference = np.asarray(value, float), np.asarray(reference, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = np.where(objective.lead(reference, value) <= 0, 0.0, objective.gap(value, reference))
    return np.where(np.isfinite(gap), gap, math.nan)[()]


def finite(figures: Any) -> Any:
    """Where less is better, a run without a feasible plan makes a mean infinite. It has none."""
    return figures.where(np.isfinite(figures))
