"""Means with confidence intervals."""

import math
from typing import NamedTuple

import pandas as pd
from scipy import stats


class Estimate(NamedTuple):
    """With fewer than two values the interval is NaN, so every comparison with it is false."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, values: pd.Series, comparisons: int = 1) -> "Estimate":
        """Student's 95% interval, widened by Bonferroni for a value picked among several."""
        values = values.dropna()
        mean = float(values.mean()) if len(values) else math.nan
        if len(values) < 2:
            return cls(mean, math.nan, math.nan)
        margin = float(stats.t.ppf(1 - 0.025 / comparisons, len(values) - 1) * values.sem())
        return cls(mean, mean - margin, mean + margin)
