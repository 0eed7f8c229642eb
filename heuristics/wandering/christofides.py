"""The paper's "TSP Algorithm": Christofides, with an exact matching."""

from collections.abc import Callable

import networkx as nx
import numpy as np
import rustworkx
from scipy.sparse.csgraph import minimum_spanning_tree

from ceem_mc.problem import InputError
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
    # SciPy reads a zero as no edge, and adding a constant changes no spanning tree.
    tree = minimum_spanning_tree(np.triu(weights / (weights.max() or 1.0) + 1, 1)).tocoo()
    ends = np.column_stack([tree.row, tree.col])
    odd = np.flatnonzero(np.bincount(ends.ravel()) % 2)
    graph = nx.MultiGraph()
    graph.add_edges_from(
        np.vstack([ends, odd[lightest_matching(weights[np.ix_(odd, odd)])]]).tolist()
    )
    return list(dict.fromkeys(node for node, _ in nx.eulerian_circuit(graph, source=0)))


def lightest_matching(weights: Floats) -> Ints:
    """A perfect matching of least weight. The library takes integers: weights keep 40 bits."""
    one, other = np.triu_indices(len(weights), 1)
    gains = np.rint((2 - weights[one, other] / (weights.max() or 1.0)) * 2**40).astype(np.int64)
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(
        list(zip(one.tolist(), other.tolist(), gains.tolist(), strict=True))
    )
    matching = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return np.array(sorted(sorted(pair) for pair in matching))
