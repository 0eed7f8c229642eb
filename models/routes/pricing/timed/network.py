"""A network in one direction, as the kernels with time take it: a station's own, or a relaxation
that serves several.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.models.routes.duals import SubsetRows
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.memory import Recall
from ceem_mc.models.routes.pricing.networks import Networks, in_order
from ceem_mc.models.routes.pricing.timed.grid import Grid
from ceem_mc.problem.route_rules import Clock, Limits, Stops
from ceem_mc.problem.scaled import EASE, Bools, Floats, Ints

# As a share of the period: what rounding can add to a sum of times.
ROUNDING = 1e-9


class Arcs(NamedTuple):
    """Those from sensor i are first[i] to first[i + 1]. The station comes after the sensors.

    From far[i] on, they lead so far that a path forgets all that it remembered. Those are in
    the order of their seconds plus their heads' `least_seconds`.
    """

    first: Ints
    far: Ints
    heads: NDArray[np.int32]
    cost: Floats
    length: Floats
    seconds: Floats


class Sensors(NamedTuple):
    """For each: the `cost` of a stop before its prize, the least after it, and the least time that
    it takes; whether a stop `must_save` it or `may_save` it; the time that a path must have left
    when it gets there; and the leg to the far end.
    """

    cost: Floats
    least_cost: Floats
    least_seconds: Floats
    must_save: Bools
    may_save: Bools
    time_to_stop: Floats
    home_length: Floats
    home_seconds: Floats


class Network(NamedTuple):
    """A unit of spend takes `reward` off a route's cost, and a saved sensor takes `prize` off.

    A beam `is_hasty`: one look-up has the last word on dominance.
    """

    arcs: Arcs
    stops: Stops
    sensors: Sensors
    recall: Recall
    subset_rows: SubsetRows
    limits: Limits
    clock: Clock
    grid: Grid
    travel: float
    reward: float
    prize: float
    blur: float = 0.0
    counts_stops: bool = False
    is_hasty: bool = False

    def blurred(self, blur: float) -> "Network":
        """A relaxation with fewer labels. Each stop is cheaper by so much, which pays for its label
        giving way to one that is dearer by as much.
        """
        own = self.sensors
        cheaper = own._replace(cost=own.cost - blur, least_cost=own.least_cost - blur)
        return self._replace(sensors=cheaper, blur=blur)

    @property
    def has_only_time(self) -> bool:
        """Whether `spend_lost` looks at nothing else, and so a look-up can settle dominance."""
        limits = self.limits
        has_energy = limits.floor or limits.travel_in_budget or limits.needs_in_budget
        return not (self.reward or has_energy or limits.longest < math.inf or self.counts_stops)


def peers_of(networks: Networks, station: int) -> tuple[int, ...]:
    """The stations that share a backward labelling with this one, itself included.

    They are of its kind and get its prizes, and the way home costs each of them the same.
    """
    fleet, duals = networks.fleet, networks.duals
    rows = (
        duals.prize,
        duals.set_cuts.counted,
        duals.weights.T,
        duals.weights[0, :, None] * fleet.home,
    )
    is_alike = np.all([(each == each[station]).all(axis=1) for each in rows], axis=0)
    is_alike &= [kind is fleet.kinds[station] for kind in fleet.kinds]
    if added := fleet.scaled.added:
        is_alike &= added.peers[fleet.first_chargers] == added.peers[fleet.first_chargers[station]]
    return tuple(np.flatnonzero(is_alike).tolist())


def own_network(
    networks: Networks, station: int, *, backward: bool = False, floored: bool = True
) -> Network:
    """It has all of the station's rules, but perhaps for the floor."""
    return _network(networks, [station], _limits(networks.fleet, station, floored), None, backward)


def relaxation(
    networks: Networks, peers: tuple[int, ...], recalled: int | None, floored: bool, backward: bool
) -> Network:
    """For each of them. It has the stops and arcs that any has, their shortest ways home, and
    only those limits that most routes reach. With only `recalled` sensors in a memory, it has no
    subset rows either.
    """
    fleet, form = networks.fleet, networks.duals.form_at(peers[0])
    limits = _limits(fleet, peers[0], floored)
    needs, room = fleet.scaled.stops.to_save.sum(), fleet.scaled.most.sum()
    if needs < networks.tuning.share_of_rescues * room and (form.reward or limits.floor):
        limits = limits._replace(needs_in_budget=0.0)
    if not form.reward and _time_runs_out(fleet, peers[0]):
        limits = limits._replace(travel_in_budget=0.0, needs_in_budget=0.0)
    return _network(networks, list(peers), limits, recalled, backward)


def _limits(fleet: Fleet, station: int, floored: bool) -> Limits:
    limits = fleet.kinds[station].limits
    needs = float(fleet.may_run_short[station])
    return limits._replace(floor=limits.floor * floored, needs_in_budget=needs)


def _time_runs_out(fleet: Fleet, station: int) -> bool:
    """A guess: whether a route of usual stops is late before it is far over its budget."""
    scaled, kind = fleet.scaled, fleet.kinds[station]
    if not (scaled.is_timed and scaled.threatened.any()):
        return False
    stops, clock, need = scaled.stops, kind.clock, scaled.stops.to_save[scaled.threatened].mean()
    seconds = clock.pace * fleet.short_time + stops.service.mean() + clock.dwell * need
    energy = need + kind.limits.travel_in_budget * kind.toll * fleet.short_leg
    span = min(clock.period, stops.deadline[scaled.threatened].max())
    return bool(span * energy <= 2 * kind.limits.budget * seconds)


def _network(
    networks: Networks, peers: list[int], limits: Limits, recalled: int | None, backward: bool
) -> Network:
    fleet, form, one = networks.fleet, networks.duals.form_at(peers[0]), peers[0]
    stops, clock = _stops_and_clock(fleet, one)
    # No path spends more than its room, so a reward for all of it only lowers a bound. If every
    # true route fills its stops it costs nothing, and labels need not be told apart by spend.
    is_filled = fleet.fills_every_stop[one] or (stops.least >= stops.most * (1 - 2 * EASE)).all()
    reward = 0.0 if is_filled else float(form.reward)
    cost = -networks.duals.prize[one] - is_filled * form.reward * stops.most
    must_save = networks.region.must_save
    may_save = (stops.deadline < math.inf) & (stops.to_save <= stops.most)
    at_stop = stops.service + clock.dwell * np.where(must_save, stops.to_save, stops.least)
    home, seconds = _station_legs(fleet, peers, clock.pace, backward)
    time_to_stop = at_stop + seconds
    if not backward:
        in_time = np.where(must_save, clock.period - stops.deadline + stops.service, 0.0)
        time_to_stop = np.maximum(time_to_stop, in_time)
    time_to_stop -= ROUNDING * clock.period
    least_cost = cost - form.prize * may_save
    arcs = _arcs(networks, peers, at_stop, recalled, backward)
    sensors = Sensors(cost, least_cost, at_stop, must_save, may_save, time_to_stop, home, seconds)
    memory = networks.memory.recall(recalled), networks.subset_rows(recalled)
    grid = Grid.of(stops, limits, clock, reward, backward=backward)
    weights = float(form.travel), reward, float(form.prize)
    return Network(arcs, stops, sensors, *memory, limits, clock, grid, *weights)


def _station_legs(
    fleet: Fleet, peers: list[int], pace: float, outward: bool
) -> tuple[Floats, Floats]:
    """For each sensor, the least length and seconds from any of the stations, or else to any."""
    lengths, times = (fleet.out, fleet.times.out) if outward else (fleet.home, fleet.times.home)
    return lengths[peers].min(axis=0), pace * times[peers].min(axis=0)


def _arcs(
    networks: Networks, peers: list[int], at_stop: Floats, recalled: int | None, backward: bool
) -> Arcs:
    fleet, one, times = networks.fleet, peers[0], networks.fleet.times.between
    usable = np.logical_or.reduce([networks.usable(each) for each in peers])
    usable, times = (usable.T.copy(), times.T) if backward else (usable, times)
    pace = fleet.kinds[one].clock.pace * networks.scaled.is_timed
    order = fleet.by_delay(pace, at_stop, backward=backward)
    first, far, tails, heads = in_order(usable, networks.memory.overlap(recalled), order)
    out, seconds = _station_legs(fleet, peers, pace, not backward)
    starts = np.argsort(seconds + at_stop)
    starts = starts[np.isin(starts, networks.region.stops[peers].nonzero()[1])]
    ends, first[-1] = (heads, tails) if backward else (tails, heads), len(tails) + len(starts)
    cost = np.append(networks.arc_costs(one, *ends), networks.duals.weights[0, one] * out[starts])
    length = np.append(fleet.toll[one] * fleet.between[ends], out[starts])
    seconds = np.append(pace * times[tails, heads], seconds[starts])
    return Arcs(first, far, np.append(heads, starts).astype(np.int32), cost, length, seconds)


def _stops_and_clock(fleet: Fleet, station: int) -> tuple[Stops, Clock]:
    """Without time, the clock stands still. The period is always finite here.

    No true route reaches the one that stands in for none. A path with cycles may, and so dominance
    compares the time left as for any other.
    """
    scaled, kind = fleet.scaled, fleet.kinds[station]
    stops, (pace, dwell, period) = scaled.stops_of(fleet.first_chargers[station]), kind.clock
    if not scaled.is_timed:
        return stops._replace(service=0 * stops.service), Clock(0.0, 0.0, 1.0)
    longest = pace * fleet.longest_time + stops.service.sum() + dwell * kind.limits.budget
    return stops, Clock(pace, dwell, float(min(period, 1.001 * longest or 1.0)))
