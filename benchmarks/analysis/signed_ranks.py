"""Wilcoxon's signed-rank test, by its exact distribution given the ties, at any size.

Under the null hypothesis each rank counts towards W with probability ½. With the ranks scaled to
whole steps r, of which there are c each, W has the generating function G(z) = Π ((1 + z^r) / 2)^c.
SciPy's test is exact under ties only for 13 values, and a table of W's probabilities takes n³
operations. So one coefficient of G / (1 − z) is taken by Cauchy's integral formula.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]
# What is e⁴⁰ times smaller than a sum is lost in its rounding.
_NEGLIGIBLE = 40
_MOST_CELLS = 2**20


def signed_ranks(differences: Reals, tie: float) -> Reals:
    """Sizes within `tie` share their mean rank, as 4/3 − 1 and 7/3 − 2 must. None may be 0."""
    sizes = np.sort(np.abs(differences))
    firsts = np.flatnonzero(np.diff(sizes, prepend=-math.inf) > tie)
    ranks = (firsts + 1 + np.append(firsts, len(sizes))[1:]) / 2
    groups = np.searchsorted(sizes[firsts], np.abs(differences), side="right") - 1
    return np.asarray(np.sign(differences) * ranks[groups])


def two_sided_p(ranks: Reals) -> float:
    """The share of all patterns of signs whose rank sum is at least as far from its mean."""
    if not len(ranks):
        return 1.0
    steps = (2 * ranks).astype(np.int64)
    steps //= np.gcd.reduce(steps)
    lesser = int(min(steps[steps > 0].sum(), -steps[steps < 0].sum()))
    p = 2 * _at_most(lesser, *np.unique(np.abs(steps), return_counts=True))
    # Further digits would differ from machine to machine.
    return min(1.0, float(f"{p:.11g}"))


def _at_most(w: int, steps: Integers, counts: Integers) -> float:
    """P(W ≤ w) is the mean of G(z) / (z^w·(1 − z)) over evenly spaced points z of a circle.

    Its radius is exp(−tilt), at the saddle point, where no term is much larger than the result.
    """

    def log_size(tilt: float) -> float:
        """Of G(z) / z^(w + ½) at z = exp(−tilt), which is Chernoff's bound on the result."""
        return float(tilt * (w + 0.5) + counts @ (np.logaddexp(0, -tilt * steps) - math.log(2)))

    deviation = math.sqrt(counts @ steps.astype(float) ** 2) / 2
    span = -math.log(deviation), math.log(_NEGLIGIBLE)
    tilt = math.exp(optimize.minimize_scalar(lambda x: log_size(math.exp(x)), bounds=span).x)
    if (size := math.exp(log_size(tilt) - tilt / 2)) == 0:
        return 0.0
    # With so many points, the terms of P(W ≤ w ± points) that the mean takes in are negligible.
    points = 2 ** math.ceil(math.log2((_NEGLIGIBLE - log_size(tilt)) / tilt))
    powers = np.exp(-tilt * steps)

    def angles(numbers: Integers, times: Integers | int) -> Reals:
        """From −π to π. An overflow does no harm, as `points` is a power of two."""
        turns = (np.multiply.outer(numbers, times) + points // 2) % points - points // 2
        return np.asarray(math.tau * turns / points)

    def may_count(starts: Integers, length: int) -> NDArray[np.bool_]:
        """With q = |z^r|, |1 + z^r|² = (1 + q)²·(1 − 4q / (1 + q)²·sin²(angle / 2))."""
        slow = steps * length < points
        reach = math.pi * steps[slow] * length / points
        nearest = (np.abs(angles(starts + length // 2, steps[slow])) - reach).clip(min=0)
        weights = counts[slow] * 2 * powers[slow] / (1 + powers[slow]) ** 2
        return np.asarray(np.sin(nearest / 2) ** 2 @ weights < _NEGLIGIBLE)

    def total(starts: Integers, length: int) -> float:
        """Over arcs of `length` points each. Most of the circle adds nothing, and is cut away."""
        if len(starts) > 1 and len(starts) * len(steps) > _MOST_CELLS:
            return sum(total(half, length) for half in np.array_split(starts, 2))
        if length > 1:
            kept = starts[may_count(starts, length)]
            return total(np.append(kept, kept + length // 2), length // 2)
        factors = (1 + powers * np.exp(1j * angles(starts, steps))) / (1 + powers)
        terms = (factors**counts).prod(axis=1) * np.exp(-1j * angles(starts, w))
        return float((terms / -np.expm1(1j * angles(starts, 1) - tilt)).real.sum())

    return float(size * total(np.zeros(1, np.int64), points) / points)
