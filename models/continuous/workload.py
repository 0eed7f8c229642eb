"""What survivors ask of the fleet by a given second, as rows of a knapsack.

docs/continuous.md has the argument for each term. A charger's seconds are weighed by its power, so
all terms are energies, and the fleet supplies Σ power × t by the second t.

Only stops that charge a survivor count, and those at a station. A *stay* is a charger's unbroken
run of such stops at one sensor. Leaving the others out makes no leg longer, as legs are shortest
paths.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ceem_mc.problem.metric import Coordinates, Floats, Ints
from ceem_mc.problem.network import Network, Records

# So many evenly spaced seconds get rows, and as many deadlines.
_CHECKPOINTS = 40
# A quotient must pass a whole number by this share to count as the next.
_MARGIN = 1e-9


class Stays(NamedTuple):
    """For each sensor that lives to some second: what it must be given, and in how many stays.

    It needs `fewest` to bring the energy. With under `enough`, it would run down between them, so
    a charger must idle beside it: for at least `idling` for each one that is missing.
    """

    need: Floats
    fewest: Floats
    enough: Floats
    idling: Floats


class Row(NamedTuple):
    """By some `second`, the work that is counted by "legs" or by "trips" is within a `limit`."""

    kind: str
    has_refills: bool
    second: float
    limit: float

    @property
    def name(self) -> str:
        return f"{self.kind}{' and refills' * self.has_refills} by {self.second:.9g}"


class Rows(NamedTuple):
    """The survivors' `shares` of its limit sum to 1 at most, in each row."""

    each: list[Row]
    shares: Floats


@dataclass(frozen=True, eq=False)
class Workload:
    """`sites` are the threatened sensors that a charger could reach in time, with their records in
    `sensors`. The others die at the seconds in `lost`.

    A stay costs at least a `leg` and its `service`, and brings at most `give`. A unit of energy
    costs at least `haul` in trips from a station, of which the fleet is spared `last_ways_home`.
    """

    network: Network
    sites: Ints
    sensors: Records
    lost: Floats
    leg: Floats
    service: Floats
    give: Floats
    haul: Floats
    last_ways_home: float

    @classmethod
    def of(cls, network: Network, stretch: float = 0.0) -> "Workload":
        """Each battery is taken to be larger by the share `stretch`."""
        every, power = network.sensors, network.chargers["power"][:, None]
        threatened = np.flatnonzero(every["deadline"] + network.grace < network.horizon)
        threatened = np.union1d(threatened, np.flatnonzero(every["starts"] < 0))
        own, (out, back, give) = every[threatened], network.trips(threatened)
        give = give + stretch * network.chargers["e_max"][:, None]
        in_time = out + own["service"] <= (own["deadline"] + network.grace) * (1 + _MARGIN)
        # A charger that comes too late for a sensor's first charge may yet bring a later one.
        serves = (give > 0) & (out < math.inf)
        is_open = (serves & in_time).any(axis=0) & (own["starts"] >= 0)
        back = np.where(serves & is_open & (back < math.inf), back, 0.0)
        haul = np.divide(power * (out + back), give, out=np.full_like(out, math.inf), where=serves)
        sites = threatened[is_open]
        return cls(
            network,
            sites,
            own[is_open],
            lost=np.maximum(own["deadline"][~is_open], 0.0),
            leg=_shortest_legs(network, sites),
            service=power.min() * own["service"][is_open],
            give=np.where(serves, give, 0.0).max(axis=0)[is_open],
            haul=haul.min(axis=0)[is_open],
            last_ways_home=float((power * back).max(axis=1, initial=0.0).sum()),
        )

    def supply(self, time: float) -> float:
        return float(self.network.chargers["power"].sum() * time)

    @property
    def refill(self) -> float:
        """The cost of taking on a unit of energy, once the first batteries are spent."""
        chargers = self.network.chargers
        return float((chargers["power"] * chargers["refill_pace"]).min())

    @property
    def batteries(self) -> float:
        return float(self.network.chargers["e_max"].sum())

    def stays(self, time: float) -> Stays:
        network, sensors = self.network, self.sensors
        weakest = network.chargers["power"].min()
        # The evaluator's grace lets each charge come that much later.
        uncovered = np.maximum(time - network.grace - sensors["deadline"], 0.0)
        lasts = sensors["span"] / sensors["rate"] + network.grace
        need = network.loss * sensors["rate"] * uncovered
        fewest = np.ceil(need / self.give * (1 - _MARGIN))
        # With s stays, chargers stand by for `uncovered` − s × `lasts`. Less the charging and the
        # service within that, it costs excess − s × relief.
        excess, relief = weakest * uncovered - need, weakest * lasts + self.service
        enough = np.maximum(np.ceil(excess / relief * (1 - _MARGIN)), fewest)
        idling = np.where(enough > fewest, excess - (enough - 1) * relief, 0.0)
        return Stays(need, fewest, enough, np.clip(idling, 0.0, relief))

    def rows(self, until: float) -> Rows:
        """For those that live until that second."""
        deadlines = np.sort(self.sensors["deadline"]) + 2 * self.network.grace
        deadlines = deadlines[deadlines < until]
        # The first deadlines are the likeliest to clash, so later ones are taken more sparsely.
        ranks = np.geomspace(1, len(deadlines) + 1, _CHECKPOINTS)
        ranks = np.maximum(ranks - 1, np.arange(_CHECKPOINTS))
        early = deadlines[ranks[ranks < len(deadlines)].astype(int)]
        times = np.union1d(np.linspace(0, until, _CHECKPOINTS + 1)[1:], early)
        named = {row.name: (row, work) for t in times.tolist() for row, work in self._rows_at(t)}
        # Whatever is above 1 rules a sensor out, and a solver is spared its size.
        shares = [np.minimum(work / row.limit, 2.0) for row, work in named.values()]
        return Rows([row for row, _ in named.values()], np.array(shares))

    def _rows_at(self, time: float) -> list[tuple[Row, Floats]]:
        need, fewest, enough, idling = self.stays(time)
        stay, supply = self.leg + self.service, self.supply(time)
        by_legs = need + fewest * stay + (enough - fewest) * np.minimum(stay, idling)
        by_trips = need + fewest * self.service + need * self.haul
        plain = [
            (Row("legs", False, time, supply), by_legs),
            (Row("trips", False, time, supply + self.last_ways_home), by_trips),
        ]
        spared = self.refill * self.batteries
        refilled = [
            (row._replace(has_refills=True, limit=row.limit + spared), work + self.refill * need)
            for row, work in plain
        ]
        return plain + refilled * bool(self.refill)


def leg_costs(network: Network, starts: Ints, ends: Ints) -> Floats:
    """What a leg from each of some sites to each of others costs at least, whoever travels it."""
    power = network.chargers["power"]
    if len(network.seconds):
        return np.asarray(power.min() * network.seconds[np.ix_(starts, ends)])
    return np.asarray((power * network.chargers["pace"]).min() * network.block(starts, ends))


def _shortest_legs(network: Network, sites: Ints) -> Floats:
    """To each of these sensors, from another or from a station."""
    chargers = network.chargers
    starts = np.append(sites, chargers["home"])
    if len(network.lengths):
        costs = leg_costs(network, starts, sites)
        np.fill_diagonal(costs, math.inf)
        return np.asarray(costs.min(axis=0))
    nearest = Coordinates(network.points).two_shortest(starts)[0][: len(sites)]
    return np.asarray((chargers["power"] * chargers["pace"]).min() * nearest)


def most_survivors(rows: Rows) -> Ints:
    """For each row by itself: it takes no more than its smallest shares."""
    return np.asarray((np.sort(rows.shares, axis=1).cumsum(axis=1) <= 1 + _MARGIN).sum(axis=1))
