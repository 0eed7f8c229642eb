"""What all stations' networks have in common under given duals."""

import threading
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from ceem_mc.ground.compiled import kernel
from ceem_mc.models.routes.cuts.rows import LINKS
from ceem_mc.models.routes.duals import Duals, SubsetRows
from ceem_mc.models.routes.pricing.labels import MOST_SUBSET_ROWS
from ceem_mc.models.routes.pricing.memory import Memory
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.scaled import Bools, Floats, Ints

Value = TypeVar("Value")


def cheapest_edges(duals: Duals, region: Region, degree: int) -> Bools:
    """About so many for each sensor, by their cost to a route with room to spare, and to one that
    is already full. Each sensor is taken to be its nearest station's.
    """
    fleet, scaled, form = duals.fleet, duals.fleet.scaled, duals.form_at(0)
    usable, sensors = region.edges.any(axis=0), scaled.sensor_sites
    if degree >= scaled.sensors - 1:
        return np.asarray(usable)
    nearest, kept = (fleet.out + fleet.at_stop).argmin(axis=0), np.zeros(usable.shape, dtype=bool)
    tails, heads = np.indices(usable.shape).reshape(2, -1)
    on_arcs = duals.on_arcs(nearest[tails], tails, heads).reshape(usable.shape)
    arc_costs = np.where(usable, form.travel * fleet.between + on_arcs, np.inf)
    when_full = form.travel * fleet.at_stop.min(axis=0) - duals.prize[nearest[:, None], sensors]
    when_full[:, ~region.stops.any(axis=0)] = np.inf
    with_room = when_full - form.reward * scaled.most - form.prize * scaled.threatened
    ranked = [(arc_costs + with_room / 2, degree), (arc_costs + when_full / 2, degree // 3)]
    if scaled.is_timed:
        # The cheapest arcs may take too long.
        by_length = np.where(usable & (when_full < np.inf), fleet.between, np.inf)
        ranked.append((by_length, min(2 * degree, scaled.sensors - 1)))
    for cost, count in ranked:
        np.put_along_axis(kept, np.argpartition(cost, count, axis=1)[:, :count], True, axis=1)
    return kept | kept.T


class Networks:
    """A beam's are sparse: they have only the `edges` that it has chosen."""

    def __init__(
        self, duals: Duals, region: Region, memory: Memory, edges: Bools | None = None
    ) -> None:
        self.duals, self.region, self.memory = duals, region, memory
        self.fleet, self.scaled, self.tuning = duals.fleet, duals.fleet.scaled, memory.tuning
        self.is_sparse, self._kept = edges is not None, True if edges is None else edges
        self._shared: dict[Hashable, tuple[threading.Lock, list[Any]]] = {}

    def once(self, key: Hashable, work: Callable[[], Value]) -> Value:
        """What several stations need is worked out for the first, while the others wait."""
        # Keeping `work` would make a cycle, and its labels would outlast this pricing.
        lock, done = self._shared.setdefault(key, (threading.Lock(), []))
        with lock:
            if not done:
                done.append(work())
        return cast(Value, done[0])

    @cached_property
    def typical_cost(self) -> float:
        """About what a stop, or the leg to it, adds to the linear form or takes off."""
        form, scaled, leg = self.duals.form, self.scaled, self.fleet.short_leg
        ours = form.travel * leg or form.reward * scaled.most.mean() / 4 or form.prize / 4
        return float(ours or np.abs(self.duals.prize).mean() / 2 or 1.0)

    def usable(self, station: int) -> Bools:
        stops = self.region.stops[station]
        return np.asarray(self.region.edges[station] & self._kept & stops & stops[:, None])

    def arc_costs(self, station: int, tails: Ints, heads: Ints) -> Floats:
        moving = self.fleet.toll[station] * self.fleet.between[tails, heads]
        dues = self.duals.on_arcs(station, tails, heads)
        return np.asarray(self.duals.form_at(station).travel * moving + dues)

    def subset_rows(self, recalled: int | None) -> SubsetRows:
        """Labels have room for only so many. Leaving a penalty out only lowers a bound."""
        rows, kept = self.duals.subset_rows, MOST_SUBSET_ROWS if recalled is None else 0
        return rows._replace(member=rows.member * bool(kept), penalty=rows.penalty[:kept])

    @cached_property
    def in_subset_rows(self) -> Bools:
        """The edges that some subset row has in its memory."""
        rows, kept = self.duals.subset_rows, np.zeros(self.fleet.between.shape, dtype=bool)
        for word in range(-(-len(rows.penalty) // 64)):
            named = rows.memory[:, np.arange(len(kept)) % LINKS, word]
            kept |= named & named.T != 0
        return kept


@kernel
def in_order(usable: Bools, is_near: Bools, order: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Each sensor's usable arcs, the near ones first, and both kinds in the order of its row.

    Returns where a sensor's begin, where its far ones do, and each arc's own end and other end.
    The station's row comes last, and is yet to be filled.
    """
    sensors, count = len(usable), 0
    first, far = np.empty(sensors + 2, np.int64), np.empty(sensors + 1, np.int64)
    own, others = np.empty(usable.size, np.int64), np.empty(usable.size, np.int64)
    for sensor in range(sensors):
        first[sensor] = count
        for wanted in (True, False):
            far[sensor] = count
            for other in order[sensor]:
                if usable[sensor, other] and is_near[sensor, other] == wanted:
                    own[count], others[count], count = sensor, other, count + 1
    first[sensors] = far[sensors] = count
    return first, far, own[:count], others[:count]
