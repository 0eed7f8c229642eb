"""Where a label is filed: by ticks of time and layers of load. Nothing in a label is rounded."""

import math
from typing import Any, NamedTuple

import numpy as np

from ceem_mc.ground.compiled import inlined_kernel
from ceem_mc.problem.route_rules import Clock, Limits, Stops

_MOST_LAYERS, _LAYERS_A_STOP = 64, 2


class Grid(NamedTuple):
    """A path's load is its room if that counts (`by_room`), and otherwise its needs. The top layer
    has all that reach the budget. Half of the ticks lie before the last deadline.
    """

    backward: bool
    period: float
    by_room: bool
    layers: int
    width: float
    # Inverses, as dividing is slow.
    per_width: float
    per_period: float
    per_deadline: float

    @classmethod
    def of(
        cls, stops: Stops, limits: Limits, clock: Clock, reward: float, *, backward: bool
    ) -> "Grid":
        by_room = bool(reward > 0 or limits.floor > 0)
        loads = stops.most if by_room else stops.to_save * limits.needs_in_budget
        layers = 1
        if loads.any():
            full = limits.budget / loads[loads > 0].mean()
            layers += math.ceil(min(_LAYERS_A_STOP * min(full, len(loads)), _MOST_LAYERS))
        last = stops.deadline.max(where=stops.deadline < clock.period, initial=0.0)
        width = limits.budget / (layers - 1) if layers > 1 else math.inf
        inverses = 1 / width, 1 / clock.period, 1 / float(last or clock.period)
        return cls(backward, clock.period, by_room, layers, width, *inverses)


@inlined_kernel
def layer_of(grid: Grid, most: float, least: float) -> Any:
    load = most if grid.by_room else least
    return np.uint64(min(load * grid.per_width, grid.layers - 1))


@inlined_kernel
def bottom_of(grid: Grid, layer: Any) -> float:
    return float(layer * grid.width if layer else 0.0)


@inlined_kernel
def time_used(grid: Grid, latest: float) -> float:
    """From 0 to 1. It never falls as the time that is left does."""
    left = min(max(latest, 0.0), grid.period)
    second = left if grid.backward else grid.period - left
    share = 0.5 * (min(second * grid.per_deadline, 1.0) + second * grid.per_period)
    return float(1 - share if grid.backward else share)


@inlined_kernel
def load_used(grid: Grid, limits: Limits, most: float, least: float) -> float:
    """It stands in where there is no time. Short of a floor, only a heavier label can dominate, so
    within a layer those go first.
    """
    room = most * grid.by_room
    if most < limits.floor and grid.layers > 1:
        room = 2 * bottom_of(grid, layer_of(grid, most, least)) + grid.width - most
    return float((room + least * (limits.needs_in_budget > 0 or not room)) / (2 * limits.budget))
