"""A first plan for a very large field, in which every charger gets its share of the demand.

Annealing moves load only between neighbours, so it cannot even out so large a field in time.
"""

import numpy as np

from ceem_mc.problem.scaled import Floats, Ints, Paths, Scaled


def balanced_paths(scaled: Scaled) -> Paths:
    """Halve the stations, and the sensors by their demand, across the longer side; then again."""
    paths: list[list[int]] = [[] for _ in range(scaled.chargers)]
    parts = [(np.arange(scaled.chargers), np.flatnonzero(scaled.worth_a_visit))]
    while parts:
        chargers, sensors = parts.pop()
        if not len(sensors):
            continue
        places = scaled.metric.points[sensors]
        if len(chargers) == 1:
            paths[chargers[0]] = sensors[_in_strips(places)].tolist()
            continue
        axis, half = np.ptp(places, axis=0).argmax(), len(chargers) // 2
        chargers = chargers[np.argsort(scaled.metric.points[scaled.sensors + chargers, axis])]
        sensors = sensors[np.argsort(places[:, axis])]
        demand = np.cumsum(scaled.most[sensors])
        budgets = scaled.limits.budget[chargers] / scaled.loosest.limits.budget
        cut = np.searchsorted(demand, demand[-1] * budgets[:half].sum() / budgets.sum())
        parts += [(chargers[:half], sensors[:cut]), (chargers[half:], sensors[cut:])]
    return paths


def _in_strips(places: Floats) -> Ints:
    """Up one strip and down the next."""
    count = len(places)
    strip = np.argsort(np.argsort(places[:, 0])) * max(1, round((count / 3) ** 0.5)) // count
    return np.lexsort((np.where(strip % 2, -1, 1) * places[:, 1], strip))
