"""Splitting a region in two: on a sensor's visit or station, an edge, a cluster's entries, or the
number of chargers that leave.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from heapq import nlargest
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.cuts.rows import EVERY_STATION, Cuts, station_bits
from ceem_mc.models.routes.cuts.support import Support
from ceem_mc.models.routes.master.generation import Generator
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.scaled import Bools, Floats


class Question(NamedTuple):
    """Whether some stations "visit" a sensor, whether an "edge" is travelled, or whether their
    "entries" into a set are more than `most`. Without `stations` it speaks of all.
    """

    kind: str
    sensors: Sequence[int]
    stations: Bools | None = None
    most: int = 0


class Side(NamedTuple):
    """A split's first side has its `question`, and the plans that answer no."""

    region: Region
    cuts: Cuts
    question: Question | None = None


Split = tuple[Side, Side]
_stake, _REMOTE = itemgetter(0), 5


def _most_fractional(values: Floats, count: int) -> Iterator[tuple[int, ...]]:
    doubt = np.minimum(values, 1 - values).ravel()
    for place in np.argsort(-doubt, kind="stable")[: min(count, np.count_nonzero(doubt > 1e-5))]:
        yield tuple(map(int, np.unravel_index(place, values.shape)))


def splits(support: Support, region: Region, of_each_kind: int) -> Iterator[Split]:
    """Every plan in the region lies on one side of each, and the LP's solution on neither."""
    scaled, stations = support.fleet.scaled, np.arange(len(support.served))
    none = Cuts.none(scaled.sensors)
    undecided = _most_fractional(support.visits, of_each_kind)
    if support.charging <= scaled.negligible:
        # The LP charges nothing, which no plan may. Some sensor must be decided on all the same.
        free = np.flatnonzero(region.stops.any(axis=0) & ~region.required)
        undecided = ((int(sensor),) for sensor in free[np.argsort(-scaled.most[free])][:1])
    for (sensor,) in undecided:
        unvisited = region.without_stop(slice(None), sensor)
        yield (
            Side(unvisited, none, Question("visit", [sensor])),
            Side(region.requiring(sensor), none),
        )
    for station, sensor in _most_fractional(support.served, of_each_kind * (len(stations) > 1)):
        asked = Question("visit", [sensor], stations == station)
        only = region.without_stop(stations != station, sensor).requiring(sensor)
        yield Side(region.without_stop(station, sensor), none, asked), Side(only, none)
    for ends in _most_fractional(np.triu(support.edges, 1), of_each_kind):
        through = replace(region.requiring(*ends), order_matters=True)
        without = Side(region.without_edge(*ends), none, Question("edge", ends))
        yield without, Side(through, Cuts.edge(scaled.sensors, ends))
    for find in (_cluster_splits, _fleet_splits):
        yield from (split for _, split in nlargest(of_each_kind, find(support, region), _stake))


def decisive_split(support: Support, region: Region, least_stake: float) -> Split | None:
    """One on a remote cluster or the fleet that has too much at stake to wait for more cuts."""
    found = [*_cluster_splits(support, region, _REMOTE), *_fleet_splits(support, region)]
    stake, split = max(found, key=_stake, default=(0.0, None))
    return split if stake >= least_stake else None


def _fleet_splits(support: Support, region: Region) -> Iterator[tuple[float, Split]]:
    """On how many chargers of a station leave, or of all. A route enters the whole field once.

    The stake is how fractional that is, times their launch.
    """
    fleet, field = support.fleet, np.ones(len(support.visits), dtype=bool)
    groups = {int(station_bits(each)): launch for each, launch in enumerate(fleet.launch)}
    if len(groups) > 1:
        groups[EVERY_STATION] = fleet.launch.max()
    for bits, launch in groups.items() if fleet.launch.any() else ():
        leaving = -support.violation(Cuts.entries(field, 1, 0, bits))[0]
        if (doubt := abs(leaving - round(leaving))) > 0.01:
            yield doubt * launch, _on_entries(region, field, int(leaving), bits)


def _cluster_splits(
    support: Support, region: Region, legs: float = 0.0
) -> Iterator[tuple[float, Split]]:
    """On how often a single-linkage cluster is entered, if it lies so many legs apart.

    The stake is how fractional that is, times how far the cluster lies from other sensors.
    """
    ordered, fleet = replace(region, order_matters=True), support.fleet
    for members, apart in () if fleet.scaled.star else zip(*fleet.clusters, strict=True):
        entries = support.visits[members].sum() - support.edges[members][:, members].sum() / 2
        if (doubt := abs(entries - round(entries))) > 0.05 and apart >= legs * fleet.short_leg:
            yield doubt * apart, _on_entries(ordered, members, int(entries))


def _on_entries(region: Region, members: Bools, k: int, stations: int = EVERY_STATION) -> Split:
    """These stations' routes enter a set at most k times, or else more often."""
    at_most = Cuts.entries(members, -1, k, stations)
    counted = at_most.counts(np.arange(len(region.stops)))[0]
    asked = Question("entries", np.flatnonzero(members).tolist(), counted, k)
    return Side(region, at_most, asked), Side(region, Cuts.entries(members, 1, k + 1, stations))


def best_split(
    generator: Generator, support: Support, value: float, cutoff: float, deadline: Deadline
) -> Split | None:
    """Strong branching: the split whose sides raise the LP's `value` the most, by their product."""
    master, tuning, gap = generator.master, generator.tuning, max(cutoff - value, 1e-9)

    def gain(side: Side) -> float:
        effort = tuning.trial_iterations, deadline, generator.work
        reached = master.value_with(side.region, side.cuts, *effort)
        return min(max(reached - value, 1e-4 * gap), gap)

    candidates = splits(support, master.region, tuning.splits_of_each_kind)
    return max(candidates, key=lambda split: gain(split[0]) * gain(split[1]), default=None)
