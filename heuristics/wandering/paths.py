"""Phase 3: charging paths (Algorithm 1, lines 35 to 43; Algorithm 2, lines 15 to 26)."""

import numpy as np

from ceem_mc.heuristics.wandering.christofides import TourFinder, christofides
from ceem_mc.heuristics.wandering.energy import priorities
from ceem_mc.heuristics.wandering.graph import WeightedGraph
from ceem_mc.problem.scaled import Floats


def blended_weights(graph: WeightedGraph, sensors: list[int], station: int | None) -> Floats:
    """Lines 38 to 40: each edge takes half the weight of each end. The station comes first."""
    apart = graph.metric.block(sensors, sensors)
    mean_distance = apart.sum() / max(1, len(sensors) * (len(sensors) - 1))
    emptiness = 1 - graph.remaining[sensors] / graph.capacity[sensors]
    own = graph.instance.beta * mean_distance * emptiness / priorities(graph)[sensors]
    nodes = sensors
    if station is not None:
        nodes, own = [station, *sensors], np.append(0.0, own)
    return np.asarray(graph.edge_weights(nodes) + (own[:, None] + own) / 2)


def plan_path(
    graph: WeightedGraph, charger: int, loops: list[list[int]], find_tour: TourFinder = christofides
) -> list[int]:
    """Phase 3: the order of a charger's stops.

    Args:
        graph: From Phase 1.1.
        charger: Its index.
        loops: One list of sensors for a ring, or two for an eight.
        find_tour: From a matrix of weights to a cycle that starts at node 0.
    """
    station = graph.station(charger)
    loops = sorted(filter(None, loops), key=lambda loop: graph.metric.legs(station, loop).min())
    if not loops:
        return []
    order = find_tour(blended_weights(graph, loops[0], station))
    near = [loops[0][place - 1] for place in order[1:]]
    if len(loops) == 1:
        return near
    far = [loops[1][place] for place in find_tour(blended_weights(graph, loops[1], None))]
    return tie_knot(graph, near, far)


def tie_knot(graph: WeightedGraph, near: list[int], far: list[int]) -> list[int]:
    """Cross to the far loop between the two closest sensors, go round it, and cross back."""
    apart = graph.metric.block(near, far)
    here, there = divmod(int(apart.argmin()), len(far))
    round_far = far[there:] + far[: there + 1] if len(far) > 1 else far
    return near[: here + 1] + round_far + near[here:]
