"""What a plan's moving and charging can come to, by arithmetic alone."""

import math

import numpy as np

from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Scaled


def required_charging(scaled: Scaled) -> float:
    """What the floor, the rescues and the `empty` rule force on every plan."""
    return float(max(scaled.limits.floor.sum(), scaled.least.sum(), scaled.negligible))


def least_charging(scaled: Scaled, ours: LinearForm | None) -> float:
    """Of a plan with its best amounts that is as good as ours, at whose cost this form stands."""
    takers = scaled.most > 0
    # Some route fills a sensor, or else empties its charger.
    emptied = float(scaled.limits.budget.min())
    if scaled.travel_in_budget:
        emptied = ours.least_charging_out_of(emptied) if ours else 0.0
    charged = np.minimum(scaled.most[takers], emptied) * _amounts_are_free(scaled)
    least = required_charging(scaled)
    if ours:
        # To match our plan, it charges enough to be worth the trip to that sensor.
        charged = np.maximum(charged, ours.least_charging(scaled.least_trips[takers]))
        least = max(least, ours.least_charging(least_moving(scaled)))
    return max(least, float(charged.min(initial=scaled.most_charging)))


def _amounts_are_free(scaled: Scaled) -> bool:
    """Whether only the sensors' room and the chargers' budgets limit them."""
    if not (added := scaled.added):
        return not scaled.is_timed
    is_limited = added.hard or added.rows.withholding.any() or (added.room < scaled.room).any()
    return not (scaled.is_timed or is_limited)


def least_moving(scaled: Scaled) -> float:
    """Every plan reaches its farthest rescue, and some sensor that can take a charge."""
    trips = scaled.least_trips
    nearest = trips[scaled.most > 0].min(initial=trips.max())
    return float(max(nearest, trips[scaled.required].max(initial=0.0), least_launches(scaled)))


def least_launches(scaled: Scaled) -> float:
    """Each charger with a floor leaves. What those cannot carry needs a share of others."""
    launch, budget = scaled.launches, scaled.limits.budget
    works = scaled.limits.floor > 0
    if not launch.any():
        return 0.0
    others = np.flatnonzero(~works)[np.argsort((launch / budget)[~works])]
    carried = np.cumsum([budget[works].sum(), *budget[others]])
    paid = np.cumsum([launch[works].sum(), *launch[others]])
    return float(np.interp(required_charging(scaled), carried, paid))


def most_moving(scaled: Scaled) -> float:
    """No plan that visits each sensor at most once travels more."""
    if scaled.star or scaled.loosest.returns:
        reach = scaled.station_distances()
        farthest = reach.max(axis=0, where=reach < scaled.ways.far, initial=0.0)
        length = float(np.sum(farthest)) * (1 + scaled.loosest.returns)
    else:
        length = 2 * scaled.sensors * scaled.ways.diameter
    launches = float(scaled.launches.sum())
    return launches + length * max(kind.toll for kind in scaled.kinds)


def moving_in_time(scaled: Scaled) -> float:
    """The most that the fleet can travel within its periods, beside all else that it must do."""
    if scaled.times is not scaled.ways:
        return math.inf
    busy = scaled.stops.service[scaled.required].sum()
    busy += scaled.loosest.clock.dwell * required_charging(scaled)
    seconds = max(0.0, float(scaled.clocks.period.sum() - busy))
    launches = float(scaled.launches.sum())
    return launches + max(float(seconds / kind.clock.pace * kind.toll) for kind in scaled.kinds)
