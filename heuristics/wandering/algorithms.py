"""The three phases, joined."""

import itertools
import math

from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.options import Cut, check_cut, checked_l0
from ceem_mc.heuristics.wandering.christofides import TourFinder, christofides
from ceem_mc.heuristics.wandering.energy import assign_energy
from ceem_mc.heuristics.wandering.graph import WeightedGraph
from ceem_mc.heuristics.wandering.paths import plan_path
from ceem_mc.heuristics.wandering.regions import divide_regions
from ceem_mc.problem import Instance, Plan, Route


def ring(instance: Instance, *, l0: float | None = None, cut: Cut = "lightest") -> Plan:
    """Algorithm 1. The plan is returned as it is, whatever rules it breaks.

    Args:
        instance: The problem.
        l0: The longest edge of the graph. Without it, the graph is complete.
        cut: Whether the "lightest" or the "heaviest" edges of the spanning tree are cut.
    """
    return wander(instance, 1, Deadline(), l0=l0, cut=cut)


def eight(instance: Instance, *, l0: float | None = None, cut: Cut = "lightest") -> Plan:
    """Algorithm 2. The plan is returned as it is, whatever rules it breaks.

    Args:
        instance: The problem.
        l0: The longest edge of the graph. Without it, the graph is complete.
        cut: Whether the "lightest" or the "heaviest" edges of the spanning tree are cut.
    """
    return wander(instance, 2, Deadline(), l0=l0, cut=cut)


def wander(
    instance: Instance,
    loops: int,
    deadline: Deadline,
    *,
    l0: float | None = None,
    cut: Cut = "lightest",
    find_tour: TourFinder = christofides,
) -> Plan:
    check_cut(cut)
    longest = math.inf if l0 is None else checked_l0(l0)
    graph = WeightedGraph(instance, longest, deadline)
    ids = [sensor.id for sensor in instance.sensors]
    routes = []
    for charger, region in enumerate(divide_regions(graph, loops, cut)):
        deadline.check()
        amounts = assign_energy(graph, charger, list(itertools.chain(*region)), find_tour)
        deadline.check()
        charged = [[sensor for sensor in cluster if sensor in amounts] for cluster in region]
        path = plan_path(graph, charger, charged, find_tour)
        energy = {ids[stop]: amounts[stop] for stop in path}
        routes.append(Route(instance.chargers[charger].id, [ids[stop] for stop in path], energy))
    return Plan(routes)
