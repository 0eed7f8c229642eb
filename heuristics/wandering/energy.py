"""Phase 2: charging energy assignment (lines 18 to 34)."""

import math

import numpy as np

from ceem_mc.heuristics.wandering.christofides import TourFinder, christofides
from ceem_mc.heuristics.wandering.graph import WeightedGraph
from ceem_mc.problem.scaled import Floats


def divergence(graph: WeightedGraph) -> float:
    """DI: the largest ratio of two capacities, rounded up."""
    return float(math.ceil(graph.capacity.max() / graph.capacity.min()))


def priorities(graph: WeightedGraph) -> Floats:
    """Each sensor's: DI² at or below e_low, and otherwise 1/DI.

    DI is the largest ratio of two capacities, rounded up.

    Args:
        graph: From Phase 1.1.
    """
    indicator = divergence(graph)
    return np.where(graph.charging_status, indicator**2, 1 / indicator)


def travel_reserve(
    graph: WeightedGraph, charger: int, sensors: list[int], find_tour: TourFinder = christofides
) -> float:
    """What a cycle through its station and the sensors in Charging Status costs the charger."""
    urgent = [sensor for sensor in sensors if graph.charging_status[sensor]]
    weights = graph.edge_weights([graph.station(charger), *urgent])
    cycle = find_tour(weights)
    own, weight = graph.instance.equipment[charger], weights[cycle, [cycle[-1], *cycle[:-1]]].sum()
    return float(own.launch + own.beta / graph.instance.beta * weight)


def assign_energy(
    graph: WeightedGraph, charger: int, sensors: list[int], find_tour: TourFinder = christofides
) -> dict[int, float]:
    """Phase 2: what a charger spends on each sensor. Those that get nothing are left out.

    Args:
        graph: From Phase 1.1.
        charger: Its index.
        sensors: The indices of those in its region.
        find_tour: From a matrix of weights to a cycle that starts at node 0.
    """
    instance = graph.instance
    left = instance.equipment[charger].e_max - travel_reserve(graph, charger, sensors, find_tour)
    # Charging Status is the lower range of remaining energy, so it comes first.
    order = np.fromiter(sensors, np.int64)
    order = order[graph.remaining[order].argsort(kind="stable")]
    rooms = instance.loss_factor * (graph.capacity[order] - graph.remaining[order])
    due = priorities(graph)[order] / divergence(graph) ** 2 * rooms
    amounts = {}
    for sensor, room, most in zip(order.tolist(), rooms.tolist(), due.tolist(), strict=True):
        if min(left, room) > graph.negligible:
            amounts[sensor] = min(left, most)
            left -= amounts[sensor]
    return amounts
