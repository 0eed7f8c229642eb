"""Why a round saves no sensor, so that as many die as with no charger."""

import numpy as np

from ceem_mc.ground.wording import counted, listed
from ceem_mc.models.obstacles import LoneTrips, Obstacle, last_obstacles
from ceem_mc.problem.scaled import Scaled


def unsavable_notes(scaled: Scaled, *, is_proven: bool) -> list[str]:
    """For a plan that saves none. Without a proof, it speaks only if each sensor has a cause."""
    obstacles = last_obstacles([LoneTrips(scaled, kind, saves=True) for kind in scaled.few_kinds])
    outlasts_its_battery = scaled.stops.to_save * scaled.unit > scaled.room
    causes = {
        "no station has a way to": obstacles == Obstacle.WAY,
        "a full battery does not last until the horizon for": outlasts_its_battery,
        "no charger has the range for": obstacles == Obstacle.RANGE,
        "no charger can be there in time for": obstacles == Obstacle.DEADLINE,
        "e_max is too little for": obstacles == Obstacle.ENERGY,
        "the period is too short for": obstacles == Obstacle.PERIOD,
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
