"""A bound that costs one k-d tree query: every charged sensor pays for its shortest legs."""

import numpy as np
from scipy.spatial import KDTree

from ceem_mc.models.bracket import Bracket, least_moving, required_charging
from ceem_mc.problem.scaled import Floats, Scaled


def bound_by_nearest_legs(bracket: Bracket) -> None:
    scaled = bracket.scaled
    share, free = _travel_shares(scaled), ~scaled.required & (scaled.most > 0)
    order = np.argsort(share[free] / scaled.most[free])
    charging = np.cumsum([scaled.most[scaled.required].sum(), *scaled.most[free][order]])
    moving = np.cumsum([share[scaled.required].sum(), *share[free][order]])
    # Between two corners of this curve the ratio is monotone, so its least value is at a corner.
    limits = min(required_charging(scaled), bracket.most_charging), bracket.most_charging
    corners = np.clip([*charging, *limits], *limits)
    bracket.certify_ratio(float((np.interp(corners, charging, moving) / corners).min()))
    bracket.certify_ratio(least_moving(scaled) / bracket.most_charging)


def _travel_shares(scaled: Scaled) -> Floats:
    """In a tour, half of the two shortest legs at a sensor; both may lead to a station."""
    reach = scaled.station_reach
    if scaled.star:
        return reach
    # Equal points would slow the tree down, so it holds each place once.
    places, place, crowd = np.unique(
        scaled.sensor_xy, axis=0, return_inverse=True, return_counts=True
    )
    legs, near = KDTree(places).query(places, k=3)
    crowded = crowd > 1
    first = np.where(crowded, 0.0, legs[:, 1])
    # Both legs can lead to the nearest place if two sensors stand there.
    second = np.where(crowded | np.append(crowded, False)[near[:, 1]], first, legs[:, 2])
    return np.asarray((np.minimum(first[place], reach) + np.minimum(second[place], reach)) / 2)
