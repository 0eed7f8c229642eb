"""The paper's "TSP Algorithm": Christofides, with an exact matching."""

from collections.abc import Callable

import numpy as np
import rustworkx

from ceem_mc.ground.errors import InputError
from ceem_mc.problem.scaled import Floats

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
    neighbours: list[list[int]] = [[] for _ in range(len(weights))]
    for one, other, _ in rustworkx.minimum_spanning_edges(_complete(weights), weight_fn=float):
        neighbours[one].append(other)
        neighbours[other].append(one)
    odd = [node for node, own in enumerate(neighbours) if len(own) % 2]
    for one, other in lightest_matching(weights.take(odd, 0).take(odd, 1)):
        neighbours[odd[one]].append(odd[other])
        neighbours[odd[other]].append(odd[one])
    return list(dict.fromkeys(_euler_circuit(neighbours)))


def _complete(weights: Floats) -> "rustworkx.PyGraph[int, float]":
    apart = weights.copy()
    apart.flat[:: len(apart) + 1] = np.nan
    return rustworkx.PyGraph.from_adjacency_matrix(apart, np.nan)


def _euler_circuit(neighbours: list[list[int]]) -> list[int]:
    """Hierholzer's walk from node 0, which uses up the lists. networkx's is many times slower."""
    walk, circuit = [0], []
    while walk:
        here = walk.pop()
        while onward := neighbours[here]:
            walk.append(here)
            neighbours[onward[0]].remove(here)
            here = onward.pop(0)
        circuit.append(here)
    return circuit


def lightest_matching(weights: Floats) -> set[tuple[int, int]]:
    """A perfect matching of least weight. The library takes integers: weights keep 40 bits."""
    gains = np.rint((2 - weights / (weights.max() or 1.0)) * 2**40)
    return rustworkx.max_weight_matching(_complete(gains), max_cardinality=True, weight_fn=int)
