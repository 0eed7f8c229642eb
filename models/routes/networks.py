"""Each station's network under given duals, as the labelling kernels take it."""

import math

import numpy as np

from ceem_mc.models.routes.cuts import Prices
from ceem_mc.models.routes.labelling import MOST_TRIPLES, Network
from ceem_mc.models.routes.memory import Memory
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.scaled import Bools, Scaled

_LAYERS_A_SENSOR = 2.5
# The open layers span the largest load, and so at most this many, times the fineness.
RING = 16
# With fewer arcs a sensor than this, looking at them all is quicker than ruling most out.
_DENSE = 40


def layer_count(scaled: Scaled, fineness: int) -> int:
    most = scaled.most[scaled.most > 0]
    width = max(most.mean() / _LAYERS_A_SENSOR, most.max() / (RING - 3))
    return 1 + fineness * max(1, min(int(scaled.budget / width), 8 * scaled.sensors))


class Networks:
    """With a `degree`, each sensor keeps only about that many of its cheapest arcs."""

    def __init__(
        self, prices: Prices, region: Region, memory: Memory, degree: int | None, fineness: int = 1
    ) -> None:
        self.fineness, self.layers = fineness, layer_count(prices.fleet.scaled, fineness)
        self.prices, self.region, self.memory = prices, region, memory
        self.fleet, self.scaled = prices.fleet, prices.fleet.scaled
        self.arcs = self.fleet.between + prices.on_arc
        self.is_whole = degree is None or degree >= self.scaled.sensors - 1
        self._kept = True if self.is_whole else self._cheapest_edges(degree or 0)

    def _cheapest_edges(self, degree: int) -> Bools:
        """By their cost to a route with room to spare, and to one that is already full."""
        scaled, prices = self.scaled, self.prices
        usable, kept = self.region.edges.any(axis=0), np.zeros(self.arcs.shape, dtype=bool)
        stop_cost = self.fleet.at_stop.min(axis=0) - prices.prize
        stop_cost[~self.region.stops.any(axis=0)] = np.inf
        for stop, count in (
            (stop_cost - prices.price * scaled.most, degree),
            (stop_cost, degree // 3),
        ):
            cost = np.where(usable, self.arcs + stop / 2, np.inf)
            np.put_along_axis(kept, np.argpartition(cost, count, axis=1)[:, :count], True, axis=1)
        return kept | kept.T

    def of(
        self,
        station: int,
        *,
        recalled: int | None = None,
        backward: bool = False,
        halved: bool = False,
    ) -> Network:
        """With only `recalled` sensors in each memory, there are no tolls either: a relaxation.

        A tour's network is its own reverse.
        """
        tolled = recalled is None
        recall = self.memory.recall() if recalled is None else self.memory.recall(recalled)
        prices, scaled, memory, fleet = self.prices, self.scaled, self.memory, self.fleet
        open_stops, paid = self.region.stops[station], float(scaled.travel_in_budget)
        usable = self.region.edges[station] & self._kept & open_stops & open_stops[:, None]
        if scaled.star:
            usable = np.tril(usable) if backward else np.triu(usable)
        tails, heads = np.nonzero(usable)
        at_stop, home = fleet.at_stop[station], fleet.home[station]
        stop_cost = at_stop - prices.prize
        least = scaled.least * memory.counts_rescues
        is_dense = len(heads) > _DENSE * scaled.sensors and not (paid or least.any())
        # Labels have room for only so many triples. Leaving a toll out only lowers a bound.
        tolls = prices.tolls[: MOST_TRIPLES * tolled]
        with np.errstate(divide="ignore", invalid="ignore"):
            load_per_need = np.nanmax(np.where(open_stops, scaled.most / least, 0), initial=0)
        half = scaled.budget / 2 + float(scaled.most.max()) + 2 * scaled.rounding
        return Network(
            first=np.searchsorted(tails, np.arange(scaled.sensors + 1)),
            heads=heads.astype(np.uint32),
            arc_cost=self.arcs[tails, heads] + stop_cost[heads],
            arc_length=paid * (fleet.between[tails, heads] + at_stop[heads]),
            start_cost=np.where(open_stops, home + stop_cost, math.inf),
            start_length=paid * (home + at_stop),
            home_cost=home,
            home_length=paid * home,
            stop_cost=stop_cost,
            stop_length=paid * at_stop,
            most=scaled.most,
            least=least,
            memory=memory.lists,
            bit=recall.bit,
            in_triple=prices.in_triple,
            in_memory=prices.in_memory,
            tolls=tolls,
            forgetful=self._forgetful(usable & ~recall.overlap, stop_cost, tolled)
            if is_dense
            else np.zeros((0, 0), np.float32),
            price=prices.price,
            budget=scaled.budget,
            floor=scaled.floor,
            rounding=scaled.rounding,
            cap=min(scaled.budget, half) if halved and not scaled.star else scaled.budget,
            heaviest=float(load_per_need) * (scaled.budget + 4 * scaled.rounding),
            layers=self.layers,
            layers_per_load=(self.layers - 1) / scaled.budget,
            look_ahead=self.fineness,
        )

    def _forgetful(self, clean: Bools, stop_cost: np.ndarray, tolled: bool) -> np.ndarray:
        for word in self.prices.in_memory.T if tolled and len(self.prices.tolls) else ():
            clean &= (word[:, None] & word) == 0
        cost = self.arcs + stop_cost
        margin = 1e-6 * np.abs(cost) + 1e-30
        return np.where(clean & (np.abs(cost) < 1e30), cost + margin, np.inf).astype(np.float32)
