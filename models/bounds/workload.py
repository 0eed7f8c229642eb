"""Bounds from the fleet's time. A stop takes at least its service and its nearest legs."""

import heapq
import math

import numpy as np

from ceem_mc.models.bounds.nearest import travel_shares
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.totals import required_charging
from ceem_mc.problem.scaled import Scaled


def bound_by_workload(bracket: Bracket) -> None:
    scaled, terms = bracket.scaled, bracket.objective.terms
    if terms.on_makespan:
        bracket.certify_cost(_least_makespan(scaled))
    elif terms.on_dead:
        bracket.certify_cost(_fewest_deaths(scaled))
    elif terms.on_charging and scaled.clock.period < math.inf:
        bracket.certify_cost(-_most_charging(scaled))


def _least_makespan(scaled: Scaled) -> float:
    """The longest lone trip that must be made, or an even share of all the work."""
    (pace, dwell, _), stops = scaled.clock, scaled.stops
    trips = (
        2 * pace * scaled.station_reach
        + stops.service
        + dwell * np.maximum(stops.least, scaled.floor)
    )
    visits = pace * travel_shares(scaled) + stops.service
    work = visits[scaled.required].sum() + dwell * required_charging(scaled)
    lone = max(
        trips[scaled.required].max(initial=0.0), trips[scaled.most > 0].min(initial=math.inf)
    )
    return float(max(lone if lone < math.inf else 0.0, work / scaled.chargers))


def _fewest_deaths(scaled: Scaled) -> float:
    """Moore and Hodgson's rule, on one charger as quick as the whole fleet.

    Saving a sensor is a job that takes its shortest leg in, its service and its charging. On a true
    route that job is over by the sensor's deadline plus its charging, and by the period.
    """
    (pace, dwell, period), stops = scaled.clock, scaled.stops
    reach, charging = pace * scaled.station_reach, dwell * stops.to_save
    nearest = np.minimum(pace * scaled.metric.two_shortest(scaled.sensor_sites)[0], reach)
    due = np.minimum(stops.deadline + charging, period - reach)
    has_energy = stops.to_save <= np.minimum(stops.most, scaled.budget + scaled.limits.rounding)
    can_be_saved = (
        scaled.threatened & has_energy & (reach + stops.service + charging <= due * (1 + 1e-9))
    )
    jobs, taken, busy = (nearest + stops.service + charging)[can_be_saved], list[float](), 0.0
    for end, seconds in sorted(zip(due[can_be_saved].tolist(), jobs.tolist(), strict=True)):
        heapq.heappush(taken, -seconds)
        busy += seconds
        if busy > scaled.chargers * end * (1 + 1e-9):
            busy += heapq.heappop(taken)
    energy = np.cumsum(np.sort(stops.to_save[can_be_saved]))
    affordable = np.count_nonzero(energy <= scaled.chargers * scaled.budget * (1 + 1e-9))
    return float(scaled.threatened.sum() - min(len(taken), affordable))


def _most_charging(scaled: Scaled) -> float:
    """A fractional knapsack of the sensors, in the fleet's time."""
    (pace, dwell, period), is_taker = scaled.clock, scaled.most > 0
    most = scaled.most[is_taker]
    seconds = (pace * travel_shares(scaled) + scaled.stops.service)[is_taker] + dwell * most
    order = np.argsort(seconds / most)
    spent, charged = np.cumsum([0, *seconds[order]]), np.cumsum([0, *most[order]])
    return float(np.interp(scaled.chargers * period, spent, charged))
