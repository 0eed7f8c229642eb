"""Runs in their objective's own terms. Statistics take the runs of one objective, never more."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ceem_mc.problem.objective import EFFICIENCY, OBJECTIVES, Objective


def objective_of(runs: pd.DataFrame) -> Objective:
    names = list(runs.objective.unique()) if "objective" in runs else []
    if len(names) > 1:
        raise ValueError(f"runs under {' and '.join(names)} cannot be pooled")
    return OBJECTIVES[names[0]] if names else EFFICIENCY


def values_of(runs: pd.DataFrame) -> pd.Series:
    """Whether the plan is feasible or not."""
    return runs.efficiency if objective_of(runs) is EFFICIENCY else runs.value


def gap_to(objective: Objective, value: Any, reference: Any) -> Any:
    """Of numbers or arrays, and never below 0. It is NaN where it would be a share of nothing."""
    value, reference = np.asarray(value, float), np.asarray(reference, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = np.where(objective.lead(reference, value) <= 0, 0.0, objective.gap(value, reference))
    return np.where(np.isfinite(gap), gap, math.nan)[()]


def finite(figures: Any) -> Any:
    """Where less is better, a run without a feasible plan makes a mean infinite. It has none."""
    return figures.where(np.isfinite(figures))
