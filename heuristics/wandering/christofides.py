"""The paper's "TSP Algorithm": Christofides, with an exact matching."""

from collections.abc import Callable

import numpy as np
import rustworkx

from ceem_mc.ground.errors import InputError
from ceem_mc.problem.scaled import Floats, Ints

# The matching takes cubic time and cannot be interrupted; at this size it takes seconds.
MOST_STOPS = 1_200

TourFinder = Callable[[Floats], list[int]]


def christofides(weights: Floats) -> list[int]:
    """A cycle through all the nodes of a complete graph, starting at node 0."""
    if len(weights) <= 3:
        return list(range(len(weights)))
    if len(weights) > MOST_STOPS:
        raise InputError(
            f"a region has {len(weights):,} stops, beyond the limit of {MOST_STOPS:,} for "
            "Christofides; use more chargers, or the method search"
        )
    complete = rustworkx.PyGraph.from_adjacency_matrix(np.ascontiguousarray(weights), np.nan)
    tree = rustworkx.minimum_spanning_edges(complete, weight_fn=float)
    ends = np.array([edge[:2] for edge in tree])
    odd = np.flatnonzero(np.bincount(ends.ravel()) % 2)
    matching = odd[lightest_matching(weights[np.ix_(odd, odd)])]
    return list(dict.fromkeys(_euler_circuit(np.vstack([ends, matching]), len(weights))))


def _euler_circuit(ends: Ints, nodes: int) -> list[int]:
    """Hierholzer's walk from node 0. networkx's took half of the whole algorithm's time."""
    neighbours: list[list[int]] = [[] for _ in range(nodes)]
    for one, other in ends.tolist():
        neighbours[one].append(other)
        neighbours[other].append(one)
    walk, circuit = [0], []
    while walk:
        if neighbours[walk[-1]]:
            walk.append(neighbours[walk[-1]].pop(0))
            neighbours[walk[-1]].remove(walk[-2])
        else:
            circuit.append(walk.pop())
    return circuit


def lightest_matching(weights: Floats) -> Ints:
    """A perfect matching of least weight. The library takes integers: weights keep 40 bits."""
    one, other = np.nonzero(~np.tri(len(weights), dtype=bool))
    gains = np.rint((2 - weights[one, other] / (weights.max() or 1.0)) * 2**40).astype(np.int64)
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(
        list(zip(one.tolist(), other.tolist(), gains.tolist(), strict=True))
    )
    matching = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return np.array(sorted(sorted(pair) for pair in matching))
