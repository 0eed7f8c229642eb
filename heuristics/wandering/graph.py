"""Phase 1.1: the heterogeneous-weighted graph (lines 2 to 8)."""

import math
import warnings
from collections.abc import Sequence
from functools import cached_property
from itertools import compress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import PlanningNote
from ceem_mc.problem import Instance
from ceem_mc.problem.evaluator import energy_tolerance
from ceem_mc.problem.metric import Coordinates, Metric, Table
from ceem_mc.problem.scaled import Floats, Ints

_ROWS_PER_BLOCK = 1000
# The detours that a corridor allows, as shares of l0.
_CORRIDORS, _MOST_IN_CORRIDOR = (0.005, 0.05), 300


class WeightedGraph:
    """Phase 1.1. Nodes are the sensors by index, and then the stations.

    Args:
        instance: The problem.
        l0: The longest edge of the graph. Without it, the graph is complete.
        deadline: For the time limit of a solve.
    """

    def __init__(
        self, instance: Instance, l0: float = math.inf, deadline: Deadline | None = None
    ) -> None:
        self.instance, self.l0, self.deadline = instance, l0, deadline or Deadline()
        points, matrix = instance.arrays().coordinates, instance.matrix
        self.points: Floats = points - points.mean(axis=0)
        self.metric: Metric = (
            Coordinates(self.points) if matrix is None else Table(matrix.shortest, self.points)
        )
        self.capacity = np.array([sensor.capacity for sensor in instance.sensors])
        self.remaining = np.array([sensor.remaining for sensor in instance.sensors])
        self.charging_status = self.remaining <= instance.e_low
        self.negligible = energy_tolerance(instance)

    def station(self, charger: int) -> int:
        return len(self.capacity) + charger

    def within_reach(self, charger: int, sensors: list[int]) -> list[int]:
        island = self.metric.island
        return list(compress(sensors, island[list(sensors)] == island[self.station(charger)]))

    @cached_property
    def spanning_tree(self) -> Ints:
        """Kruskal's edges, lightest first. Any that are longer than l0 bridge the graph's parts."""
        tree = _kruskal(self.metric, self.metric.tree_candidates())
        if bridges := np.count_nonzero(self.metric.legs(*tree.T) > self.l0):
            note = f"l0 = {self.l0:g} leaves the graph in {bridges + 1} parts, so they were bridged"
            warnings.warn(note, PlanningNote, stacklevel=1)
        return tree

    @cached_property
    def _has_bridges(self) -> bool:
        return bool(self.metric.legs(*self.spanning_tree[-1]) > self.l0)

    @cached_property
    def _edges(self) -> sparse.sparray:
        """Those within l0, and the bridges."""
        nodes, tree = len(self.points), np.vstack([self.spanning_tree, self.spanning_tree[:, ::-1]])
        blocks, each = [], np.arange(nodes)
        for first in range(0, nodes, _ROWS_PER_BLOCK):
            self.deadline.check()
            length = self.metric.rough_block(each[first : first + _ROWS_PER_BLOCK], each)
            present = length <= self.l0
            own = tree[tree[:, 0] // _ROWS_PER_BLOCK == first // _ROWS_PER_BLOCK]
            present[own[:, 0] - first, own[:, 1]] = True
            # Lengths of zero are edges too, and survive only if the matrix is given them directly.
            starts = np.append(0, present.sum(axis=1).cumsum()).astype(np.int32)
            heads = np.broadcast_to(np.arange(nodes, dtype=np.int32), present.shape)[present]
            blocks.append(sparse.csr_array((length[present], heads, starts), length.shape))
        return sparse.vstack(blocks, format="csr")

    def edge_weights(self, nodes: Sequence[int]) -> Floats:
        """beta × distance between the nodes; a missing edge costs its shortest path."""
        length = self.metric.block(nodes, nodes)
        missing = length > self.l0
        while missing.any():
            self.deadline.check()
            source = int(missing.sum(axis=1).argmax())
            length[source] = length[:, source] = self._shortest_paths(
                nodes[source], np.array(nodes)
            )
            missing[source] = missing[:, source] = False
        return self.instance.beta * length

    def _shortest_paths(self, source: int, targets: Ints) -> Floats:
        """Most are nearly straight, so a narrow corridor holds them, and spares the whole graph.

        A path through a node is at least as long as the two straight legs to and from it.
        """
        everyone = np.arange(len(self.points))
        straight = self.metric.rough_block(np.array([source]), everyone)[0]
        far = targets[straight[targets] > self.l0]
        onward = self.metric.rough_block(far, everyone) - straight[far, None]
        detour = straight + onward.min(axis=0, initial=np.inf)
        for width in _CORRIDORS:
            inside = np.flatnonzero(detour <= width * self.l0)
            if not 0 < len(inside) <= _MOST_IN_CORRIDOR or self._has_bridges:
                break
            legs = self.metric.rough_block(inside, inside)
            legs[legs > self.l0] = np.inf
            paths = legs[inside.searchsorted(source)]
            while ((shorter := (legs + paths).min(axis=1)) < paths).any():
                paths = shorter
            paths = paths[inside.searchsorted(far)]
            if (paths - straight[far]).max() <= width * self.l0:
                straight[far] = paths
                return np.asarray(straight[targets])
        return np.asarray(dijkstra(self._edges, indices=source)[targets])


def _kruskal(metric: Metric, ends: Ints) -> Ints:
    """SciPy's is far quicker than networkx's. It gets ranks, so that ties fall as they do there."""
    _, first_seen = np.unique(ends, return_index=True)
    ranked = ends[np.lexsort((np.minimum(*first_seen[ends.T]), metric.legs(*ends.T)))]
    nodes = len(first_seen)
    graph = sparse.csr_array(
        (np.arange(1, len(ends) + 1), ranked.T.astype(np.int32)), (nodes, nodes)
    )
    return np.asarray(ranked[np.sort(minimum_spanning_tree(graph).data).astype(int) - 1])
