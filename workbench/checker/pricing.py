"""One charger's cheapest route, from a chain of labellings in which each guides the next.

The certificate suggests the chain. Each labelling is a relaxation, so any chain gives a true bound.
"""

from typing import Any, NamedTuple

import numpy as np

from .labelling import CIRCLING, LABEL, NONE, WHOLE, Network, Work, label_paths
from .problem import DOWN, UP, Problem
from .reading import Bools, Entry, Floats

MOST_LABELS, MOST_NEIGHBOURS, _QUEUES = 10_000_000, 30, 2048
_SWITCHES = "backward", "needs", "lengths", "floor", "subset-rows"


class Prices(NamedTuple):
    """In whole multiples of `grain`. `stops` has each sensor's cost unsaved, and then saved."""

    arcs: Floats
    stops: Floats
    subset_rows: tuple[Any, Any, Floats]
    reward: float
    grain: float


class Pricer:
    """Each of its `passes` says which way a labelling goes, and which rules it keeps."""

    def __init__(self, problem: Problem, header: Entry, stop: Bools) -> None:
        self.problem, self.stop, n = problem, stop, problem.sensors
        self.passes: list[dict[str, Any]] = []
        for each in header.entries("passes", 10):
            own = {switch: each.word(switch, (True, False)) for switch in _SWITCHES}
            own["remembers"] = each.index("remembers", MOST_NEIGHBOURS + 1)
            self.passes.append(own | {"blur": each.number("blur", 0)})
        self.neighbours = np.full((n + 1, MOST_NEIGHBOURS), n)
        for sensor, each in enumerate(header.each("memory", n)):
            listed = each.indices("memory", n)[:MOST_NEIGHBOURS]
            self.neighbours[sensor, : len(listed)] = listed

    def cheapest(self, charger: int, prices: Prices, limit: float) -> float:
        """No true route costs less. It seeks no higher bound than the limit."""
        # Only the reward is rounded, at home and in a guide.
        rounding, lowest = 4 * prices.grain, -np.inf
        limit = np.ceil(limit / prices.grain) * prices.grain + rounding
        shape, span, budget, block = self._grid(charger, prices.reward)
        # For each direction, the last whole labelling's table and floor.
        tables = dict.fromkeys((False, True), (np.full(shape, -np.inf), 0.0))
        for each in self.passes:
            if lowest >= limit or self.stop[0]:
                break
            net, backward = self._network(charger, prices, each), each["backward"]
            guide = _guide(net, *tables[not backward], budget, backward)
            for counts in (False, True):
                work = Work(
                    labels=np.zeros(MOST_LABELS, LABEL),
                    rivals=np.full(shape[1:], NONE, np.int32),
                    queues=np.full((_QUEUES, 2), NONE, np.int32),
                    guide=guide,
                    best=np.full(shape, np.inf),
                    span=span,
                    budget=budget,
                    is_backward=backward,
                    block=block if net.room.any() and not self.problem.is_timed else 0,
                    counts=counts,
                    limit=limit,
                    stop=self.stop,
                )
                ending, opening, cheapest = label_paths(net, work)
                if ending != CIRCLING:
                    break
            lowest = max(lowest, opening)
            if ending == WHOLE:
                lowest, tables[backward] = max(lowest, cheapest), (work.best, net.floor)
        return float(min(lowest, limit) - rounding)

    def _grid(self, charger: int, reward: float) -> tuple[tuple[int, ...], float, float, int]:
        """The tables' shape, span, budget and block of a `Work`. Any would be sound, so long as all
        of a charger's labellings share them.
        """
        p, budget = self.problem, self.problem.budget[charger] * UP
        stops = budget / np.clip(p.room.mean(), budget / 60, budget)
        layers = int(4 * stops) + 2 if reward or p.floor[charger] else 1
        has_cells = p.is_timed or p.pays_travel or any(each["needs"] for each in self.passes)
        shape = (1024 if layers == 1 else 32) if has_cells else 1, layers, p.sensors + 1
        ends = [end for end in (p.period[charger], *np.sort(p.deadline)[::-1]) if 0 < end < np.inf]
        span = [*ends, 1.0][0] if p.is_timed else budget
        return shape, span, budget, 2 ** int(np.log2(_QUEUES / stops)) - 1

    def _resources(self, charger: int, keeps: Any) -> list[tuple[Floats, float, float, float]]:
        """For each: the arcs' uses, its limit, and what a unit of spend and one of need take."""
        p, lengths = self.problem, self.problem.legs(charger, self.problem.lengths)
        moving = np.where(p.pays_travel and keeps["lengths"], p.moving(charger), 0.0)
        resources = [(moving, p.budget[charger], 1.0, float(keeps["needs"]))]
        if p.is_timed:
            seconds = p.pace[charger] * p.legs(charger, p.times) + np.append(p.service, 0.0)
            resources.insert(0, (seconds, p.period[charger], *[DOWN / p.power[charger]] * 2))
        if p.range[charger] < np.inf and keeps["lengths"]:
            resources.append((lengths, p.range[charger], 0.0, 0.0))
        return resources

    def _network(self, charger: int, prices: Prices, each: Any) -> Network:
        p, n, resources = self.problem, self.problem.sensors, self._resources(charger, each)
        uses, end, dwell, on_need = map(np.array, zip(*resources, strict=True))
        arcs, uses = prices.arcs, np.where(uses < np.inf, uses, 0.0).transpose(1, 2, 0)
        floor, need = p.floor[charger] * each["floor"], np.append(p.need, p.to_save)
        kept = np.flatnonzero((prices.stops < np.inf) & (need <= np.tile(p.room, 2)))
        sensor, deadline = kept % n, np.append(np.full(n, np.inf), p.deadline)[kept]
        start, end, release = np.zeros(len(end)), end * UP, np.full(len(kept), -np.inf)
        if each["backward"]:
            arcs, uses = arcs.T, uses.transpose(1, 0, 2)
            start, end, deadline, release = -end, start, -release, -deadline
        neighbours, bit = self.neighbours[:, : each["remembers"]], np.zeros(arcs.shape, np.int32)
        np.put_along_axis(bit, neighbours, 1 << np.arange(each["remembers"]), axis=1)
        bit[:, n], spends = 0, bool(prices.reward or floor)
        member, linked, penalty = prices.subset_rows
        return Network(
            cost=arcs.copy(),
            uses=uses.copy(),
            start=start,
            dwell=dwell * spends,
            sensor=sensor,
            stop_cost=prices.stops[kept],
            room=p.room[sensor] * spends,
            needs=need[kept, None] * on_need,
            # A path must have enough left for the leg to the station.
            limits=np.ascontiguousarray(end - uses[sensor, n]),
            deadline=deadline,
            release=release,
            neighbours=neighbours.copy(),
            bit=bit,
            member=member * each["subset-rows"],
            linked=linked,
            penalty=penalty,
            reward=prices.reward,
            floor=floor,
            blur=min(each["blur"] // prices.grain, 2**48 // n) * prices.grain,
        )


def _guide(net: Network, best: Floats, floor: float, budget: float, backward: bool) -> Floats:
    """For a label in each cell and layer: the least cost of a label from the other end for which it
    leaves enough of the first resource, less the most reward for the two.
    """
    order, layers = slice(None, None, 1 if backward else -1), best.shape[1]
    best, guide = np.minimum.accumulate(best[order])[order], np.empty(best.shape)
    top = (np.arange(layers) + 1) * budget * UP / max(layers - 1, 1)
    for layer, spend in enumerate(np.minimum(top[:, None] + top, budget)):
        costs = (best - net.reward * spend[:, None])[:, spend >= min(floor, net.floor)]
        guide[:, layer] = costs.min(axis=1, initial=np.inf)
    return guide
