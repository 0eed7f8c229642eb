"""Each station's network under given duals, as the labelling kernels take it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel
from ceem_mc.models.routes.duals import Duals, SubsetRows
from ceem_mc.models.routes.pricing.memory import Memory, Recall
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.route_rules import Limits, counted_length
from ceem_mc.problem.scaled import Bools, Floats, Ints

# A label has three words for them.
MOST_SUBSET_ROWS = 3 * 64
# The open layers span the largest load, and so at most this many, times the fineness.
RING = 16
# Exact labelling has many labels, which finer layers keep apart. It must be a power of two.
FINE = 2


class Steps(NamedTuple):
    """What each adds to a path's cost, and to as much of its length as the rules count."""

    cost: Floats
    length: Floats


class Arcs(NamedTuple):
    """Those from sensor i are first[i] to first[i + 1]. Each step includes the stop at its head.

    `forgetful` has the costs where the head remembers nothing that the tail does, and inf
    elsewhere. If it is empty, every arc is looked at.
    """

    first: Ints
    heads: NDArray[np.uint32]
    steps: Steps
    forgetful: NDArray[np.float32]


class Sensors(NamedTuple):
    """For each: the `start` of a path there, the `stop` alone, and the way `home`."""

    start: Steps
    stop: Steps
    home: Steps
    most: Floats
    least: Floats


class Loads(NamedTuple):
    """A path's load is Σ most, cut to `cap`. If that is below the budget, routes are made by
    joining two paths. No allowed route carries more than `heaviest`.

    Labels are taken in `layers` of load, and compared with those `look_ahead` layers above.
    """

    cap: float
    heaviest: float
    layers: int
    layers_per_load: float
    look_ahead: int


class Network(NamedTuple):
    """`reward` is what a unit of spend takes off a route's cost."""

    arcs: Arcs
    sensors: Sensors
    loads: Loads
    recall: Recall
    subset_rows: SubsetRows
    limits: Limits
    reward: float


@inlined_kernel
def layer_of(net: Network, load: float) -> int:
    top = net.loads.layers - 1
    return top if load >= net.limits.budget else min(int(load * net.loads.layers_per_load), top - 1)


def with_every_arc(net: Network) -> Network:
    return net._replace(arcs=net.arcs._replace(forgetful=np.zeros((0, 0), np.float32)))


class Networks:
    """With a `degree`, each sensor keeps only about that many of its cheapest arcs."""

    def __init__(
        self, duals: Duals, region: Region, memory: Memory, degree: int | None = None
    ) -> None:
        self.duals, self.region, self.memory = duals, region, memory
        self.fleet, self.scaled, self.tuning = duals.fleet, duals.fleet.scaled, memory.tuning
        self._fineness = FINE if degree is None else 1
        self.arc_costs = duals.form.travel * self.fleet.between + duals.on_arc
        is_whole = degree is None or degree >= self.scaled.sensors - 1
        self._kept = True if is_whole else self._cheapest_edges(degree or 0)

    def _cheapest_edges(self, degree: int) -> Bools:
        """By their cost to a route with room to spare, and to one that is already full."""
        form, usable = self.duals.form, self.region.edges.any(axis=0)
        kept = np.zeros(usable.shape, dtype=bool)
        when_full = form.travel * self.fleet.at_stop.min(axis=0) - self.duals.prize
        when_full[~self.region.stops.any(axis=0)] = np.inf
        with_room = when_full - form.reward * self.scaled.most - form.prize * self.scaled.threatened
        for stop, count in ((with_room, degree), (when_full, degree // 3)):
            cost = np.where(usable, self.arc_costs + stop / 2, np.inf)
            np.put_along_axis(kept, np.argpartition(cost, count, axis=1)[:, :count], True, axis=1)
        if self.scaled.is_timed:
            # The cheapest arcs may take too long.
            length = np.where(usable & (when_full < np.inf), self.fleet.between, np.inf)
            np.put_along_axis(
                kept, np.argpartition(length, degree, axis=1)[:, :degree], True, axis=1
            )
        return kept | kept.T

    @cached_property
    def typical_cost(self) -> float:
        """About what a stop, or the leg to it, adds to the linear form or takes off."""
        form, scaled, between = self.duals.form, self.scaled, self.fleet.between
        nearest = np.sort(between, axis=1)[:, :3][:, -1]
        leg = np.median(np.minimum(nearest, scaled.ways.diameter))
        return float(form.travel * leg or form.reward * scaled.most.mean() / 4 or form.prize / 4)

    def usable(self, station: int) -> Bools:
        stops = self.region.stops[station]
        return np.asarray(self.region.edges[station] & self._kept & stops & stops[:, None])

    def subset_rows(self, recalled: int | None) -> SubsetRows:
        """Labels have room for only so many. Leaving a penalty out only lowers a bound."""
        rows = self.duals.subset_rows
        return rows._replace(penalty=rows.penalty[: MOST_SUBSET_ROWS if recalled is None else 0])

    def of(
        self,
        station: int,
        *,
        recalled: int | None = None,
        backward: bool = False,
        halved: bool = False,
    ) -> Network:
        """With only `recalled` sensors in each memory, it has no subset rows either: a relaxation.

        A tour's network is its own reverse.
        """
        scaled, open_stops = self.scaled, self.region.stops[station]
        rows, usable = self.subset_rows(recalled), self.usable(station)
        if scaled.star:
            usable = np.tril(usable) if backward else np.triu(usable)
        sensors = self._sensors(station)
        return Network(
            self._arcs(usable, sensors, rows, recalled),
            sensors,
            self._loads(open_stops, sensors.least, halved=halved and not scaled.star),
            self.memory.recall(recalled),
            rows,
            scaled.limits,
            float(self.duals.form.reward),
        )

    def _sensors(self, station: int) -> Sensors:
        scaled, travel = self.scaled, self.duals.form.travel
        at_stop, leg = self.fleet.at_stop[station], self.fleet.home[station]
        stop = Steps(travel * at_stop - self.duals.prize, counted_length(scaled.limits, at_stop))
        home = Steps(travel * leg, counted_length(scaled.limits, leg))
        start_cost = np.where(self.region.stops[station], home.cost + stop.cost, math.inf)
        start = Steps(start_cost, home.length + stop.length)
        return Sensors(start, stop, home, scaled.most, scaled.least * self.memory.counts_rescues)

    def _arcs(
        self, usable: Bools, sensors: Sensors, rows: SubsetRows, recalled: int | None
    ) -> Arcs:
        scaled, (tails, heads) = self.scaled, np.nonzero(usable)
        legs = counted_length(scaled.limits, self.fleet.between[tails, heads])
        steps = Steps(
            self.arc_costs[tails, heads] + sensors.stop.cost[heads],
            legs + sensors.stop.length[heads],
        )
        forgetful = np.zeros((0, 0), np.float32)
        # One arrival rules out another on cost alone only if labels differ in nothing but load.
        has_only_load = not (scaled.travel_in_budget or sensors.least.any())
        if has_only_load and len(heads) > self.tuning.dense_arcs * scaled.sensors:
            forgetful = self._forgetful(usable & ~self.memory.overlap(recalled), sensors, rows)
        first = np.searchsorted(tails, np.arange(scaled.sensors + 1))
        return Arcs(first, heads.astype(np.uint32), steps, forgetful)

    def _forgetful(self, clean: Bools, sensors: Sensors, rows: SubsetRows) -> NDArray[np.float32]:
        for word in rows.memory.T if len(rows.penalty) else ():
            clean &= (word[:, None] & word) == 0
        cost = self.arc_costs + sensors.stop.cost
        margin = 1e-6 * np.abs(cost) + 1e-30
        return np.where(clean & (np.abs(cost) < 1e30), cost + margin, np.inf).astype(np.float32)

    def _loads(self, open_stops: Bools, least: Floats, *, halved: bool) -> Loads:
        scaled, (budget, _, _, rounding) = self.scaled, self.scaled.limits
        most = scaled.most[scaled.most > 0]
        width = max(most.mean() / self.tuning.layers_a_sensor, most.max() / (RING - 3))
        below_full = self._fineness * max(1, min(int(budget / width), 8 * scaled.sensors))
        with np.errstate(divide="ignore", invalid="ignore"):
            load_per_need = np.nanmax(np.where(open_stops, scaled.most / least, 0), initial=0)
        half = budget / 2 + float(most.max()) + 2 * rounding
        return Loads(
            cap=min(budget, half) if halved else budget,
            heaviest=float(load_per_need) * (budget + 4 * rounding),
            layers=below_full + 1,
            layers_per_load=below_full / budget,
            look_ahead=self._fineness,
        )
