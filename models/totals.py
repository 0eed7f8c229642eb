"""What a plan's moving and charging can come to, by arithmetic alone."""

import numpy as np

from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Scaled


def required_charging(scaled: Scaled) -> float:
    """What the floor, the rescues and the `empty` rule force on every plan."""
    return max(scaled.chargers * scaled.floor, float(scaled.least.sum()), scaled.negligible)


def least_charging(scaled: Scaled, ours: LinearForm | None, *, free_amounts: bool) -> float:
    """Of a plan with its best amounts that is as good as ours, at whose cost this form stands."""
    takers = scaled.most > 0
    # Some route fills a sensor, or else empties its charger.
    emptied = scaled.budget
    if scaled.travel_in_budget:
        emptied = ours.least_charging_out_of(scaled.budget) if ours else 0.0
    charged = np.minimum(scaled.most[takers], emptied) * free_amounts
    least = required_charging(scaled)
    if ours:
        # To match our plan, it charges enough to be worth the trip to that sensor.
        trips = scaled.station_reach[takers] * scaled.legs_per_trip
        charged = np.maximum(charged, ours.least_charging(trips))
        least = max(least, ours.least_charging(least_moving(scaled)))
    return max(least, float(charged.min(initial=scaled.most_charging)))


def least_moving(scaled: Scaled) -> float:
    """Every plan reaches its farthest rescue, and some sensor that can take a charge."""
    reach = scaled.station_reach * scaled.legs_per_trip
    nearest = reach[scaled.most > 0].min(initial=reach.max())
    return float(max(nearest, reach[scaled.required].max(initial=0.0)))


def most_moving(scaled: Scaled) -> float:
    """No plan that visits each sensor at most once travels more."""
    reach = scaled.station_distances()
    farthest = reach.max(axis=0, where=reach < scaled.ways.far, initial=0.0)
    return float(np.sum(farthest)) * scaled.legs_per_trip


def moving_in_time(scaled: Scaled) -> float:
    """The most that the fleet can travel within the period, beside all else that it must do."""
    pace, dwell, period = scaled.clock
    busy = scaled.stops.service[scaled.required].sum() + dwell * required_charging(scaled)
    return max(0.0, float(scaled.chargers * period - busy)) / pace
