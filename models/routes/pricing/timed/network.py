"""Each station's network in one direction, as the kernels with time take it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.models.routes.duals import SubsetRows
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.memory import Recall
from ceem_mc.models.routes.pricing.network import Networks
from ceem_mc.problem.route_rules import Clock, Limits, Stops
from ceem_mc.problem.scaled import EASE, Floats, Ints


class Arcs(NamedTuple):
    """Those from sensor i are first[i] to first[i + 1]. The station comes after the sensors."""

    first: Ints
    heads: NDArray[np.int32]
    cost: Floats
    length: Floats
    seconds: Floats


class Network(NamedTuple):
    """A unit of spend takes `reward` off a route's cost, and a saved sensor takes `prize` off.

    Unless it `must_save`, a route may visit a threatened sensor and let it die. `blur` and
    `is_hasty` are a heuristic's: a label then gives way to one that is a little dearer, or that may
    not do all that it may.
    """

    arcs: Arcs
    stops: Stops
    stop_cost: Floats
    home_length: Floats
    home_seconds: Floats
    recall: Recall
    subset_rows: SubsetRows
    limits: Limits
    clock: Clock
    travel: float
    reward: float
    prize: float
    backward: bool
    must_save: bool
    counts_stops: bool = False
    blur: float = 0.0
    is_hasty: bool = False


def network_of(
    networks: Networks, station: int, recalled: int | None, *, backward: bool
) -> Network:
    fleet, scaled, form = networks.fleet, networks.scaled, networks.duals.form
    is_open, (stops, clock) = networks.region.stops[station], _stops_and_clock(fleet, station)
    usable, out, home = networks.usable(station), fleet.out[station], fleet.home[station]
    kind, times = fleet.kinds[station], fleet.times
    time_out, time_home = times.out[station], times.home[station]
    if backward:
        usable, out, home, time_out, time_home = usable.T, home, out, time_home, time_out
    (tails, heads), starts = np.nonzero(usable), np.flatnonzero(is_open)
    ends = (heads, tails) if backward else (tails, heads)
    arcs = Arcs(
        np.append(np.searchsorted(tails, np.arange(scaled.sensors + 1)), len(tails) + len(starts)),
        np.append(heads, starts).astype(np.int32),
        np.append(networks.arc_costs(station, *ends), form.travel * out[starts]),
        np.append(kind.toll * fleet.between[ends], out[starts]),
        clock.pace * np.append(times.between[ends], time_out[starts]),
    )
    # No path spends more than its room, so a reward for all of it only lowers a bound. If every
    # true route fills its stops it costs nothing, and labels need not be told apart by spend.
    is_filled = (
        fleet.fills_every_stop[station] or (stops.least >= stops.most * (1 - 2 * EASE)).all()
    )
    return Network(
        arcs,
        stops,
        -networks.duals.prize[station] - is_filled * form.reward * stops.most,
        home.copy(),
        clock.pace * time_home,
        networks.memory.recall(recalled),
        networks.subset_rows(recalled),
        kind.limits._replace(needs_in_budget=float(fleet.may_run_short[station])),
        clock,
        float(form.travel),
        0.0 if is_filled else float(form.reward),
        float(form.prize),
        backward,
        scaled.must_save,
    )


def without_needs(net: Network) -> Network:
    """A relaxation: each path stays allowed, and spends no less. Labels differ in less."""
    nothing = np.zeros_like(net.stops.least)
    return net._replace(stops=net.stops._replace(least=nothing, to_save=nothing))


def _stops_and_clock(fleet: Fleet, station: int) -> tuple[Stops, Clock]:
    """Without time, the clock stands still. The period is always finite here.

    No true route reaches the one that stands in for none. A path with cycles may, and so dominance
    compares the time left as for any other.
    """
    scaled, kind = fleet.scaled, fleet.kinds[station]
    stops, (pace, dwell, period) = scaled.stops, kind.clock
    if not scaled.is_timed:
        return stops._replace(service=0 * stops.service), Clock(0.0, 0.0, 1.0)
    longest = pace * fleet.longest_time + stops.service.sum() + dwell * kind.limits.budget
    return stops, Clock(pace, dwell, float(min(period, 1.001 * longest or 1.0)))
