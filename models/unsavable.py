"""Why a round saves no sensor, so that as many die as with no charger."""

import numpy as np

from ceem_mc.ground.wording import counted, listed
from ceem_mc.models.infeasibility import earliest_charging, trips_to_sensors
from ceem_mc.problem.route_rules import Part, counted_length, is_affordable
from ceem_mc.problem.scaled import Scaled


def unsavable_notes(scaled: Scaled, *, is_proven: bool) -> list[str]:
    """For a plan that saves none. Without a proof, it speaks only if each sensor has a cause."""
    stops, (pace, dwell, period), trips = scaled.stops, scaled.clock, trips_to_sensors(scaled)
    alone = Part(counted_length(scaled.limits, trips), stops.most, stops.to_save)
    outlasts_its_battery = stops.to_save * scaled.unit > scaled.room
    seconds_alone = pace * trips + stops.service + dwell * stops.to_save
    causes = {
        "no station has a way to": np.isin(scaled.sensor_sites, scaled.unreachable),
        "a full battery does not last until the horizon for": outlasts_its_battery,
        "no charger can be there in time for": earliest_charging(scaled) > stops.deadline,
        "e_max is too little for": ~is_affordable(scaled.limits._replace(floor=0.0), alone),
        "the period is too short for": seconds_alone > period,
        "the other rules leave no way to save": np.full(scaled.sensors, is_proven),
    }
    left, said = scaled.threatened.copy(), []
    for words, holds in causes.items():
        if count := np.count_nonzero(left & holds):
            said.append(f"{words} {count:,}")
        left &= ~holds
    if left.any():
        return []
    threatened = counted(int(scaled.threatened.sum()), "threatened sensor")
    note = f"one round saves no more than no charger would: of {threatened}, {listed(said)}"
    if (outlasts_its_battery & (scaled.room > 0)).any():
        note += ". A round charges a sensor once, so shorten the horizon, or simulate many rounds"
    return [note]
