"""A part of a plan to search by itself: a few neighbouring routes, and the sensors left near them.

In a large plan, a cooling of the whole often loses in one place what it gains in another.
"""

import numpy as np

from ceem_mc.heuristics.search.state import NEIGHBOURS, OUT, State, without_twins
from ceem_mc.problem.scaled import Ints, Scaled

# A sensor borders on the routes of so many of its nearest.
_BORDERING = 24


def has_parts(scaled: Scaled) -> bool:
    """Beyond some thousand sensors, loading the plan would take longer than searching a part."""
    return scaled.chargers > 2 and 60 < scaled.sensors <= 3000


def part_of(state: State, scaled: Scaled, stops: float, rng: np.random.Generator) -> State:
    """The same plan, with moves confined to two routes or more that have about so many stops."""
    route = state.nodes["route"]
    is_inside = np.isin(route, _neighbouring_routes(state, stops, rng))
    is_inside |= (route == OUT) & is_inside[state.near].any(axis=1)
    focus = np.flatnonzero(is_inside)
    counted = without_twins(scaled, focus)
    apart = scaled.metric.rough_block(focus, counted)
    order = np.argsort(apart, axis=1, kind="stable")[:, :NEIGHBOURS]
    near = np.zeros((len(route), order.shape[1]), np.uint32)
    near[focus] = counted[order]
    return state._replace(
        focus=focus,
        stations=focus[focus >= scaled.sensors],
        near=near,
    )


def _neighbouring_routes(state: State, stops: float, rng: np.random.Generator) -> Ints:
    """Each is drawn by the length of its border with those before. One idle charger comes too."""
    sizes = state.routes["stops"]
    route = state.nodes["route"].copy()
    route[-len(sizes) :] = OUT
    chosen = [rng.choice(route[route != OUT])]
    while len(chosen) < np.count_nonzero(sizes) and (
        len(chosen) < 2 or sizes[chosen].sum() < stops
    ):
        beside = route[state.near[np.isin(route, chosen), :_BORDERING]]
        border = np.bincount(beside[beside != OUT], minlength=len(sizes)) + (sizes > 0)
        border[chosen] = 0
        chosen.append(rng.choice(len(sizes), p=border / border.sum()))
    return np.union1d(chosen, rng.permutation(np.flatnonzero(sizes == 0))[:1])
