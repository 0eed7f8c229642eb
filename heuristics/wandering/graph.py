"""Phase 1.1: the heterogeneous-weighted graph (lines 2 to 8)."""

import math
import warnings
from collections.abc import Sequence
from functools import cached_property

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import PlanningNote
from ceem_mc.problem import Instance
from ceem_mc.problem.evaluator import negligible_energy
from ceem_mc.problem.metric import Coordinates, Metric, Table
from ceem_mc.problem.scaled import Floats, Ints

_ROWS_PER_BLOCK = 1000


class WeightedGraph:
    """Nodes are the sensors by index, then the stations. Edges longer than `l0` are missing."""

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
        self.negligible = negligible_energy(instance)

    def station(self, charger: int) -> int:
        return len(self.capacity) + charger

    def within_reach(self, charger: int, sensors: list[int]) -> list[int]:
        island = self.metric.island
        return [sensor for sensor in sensors if island[sensor] == island[self.station(charger)]]

    @cached_property
    def spanning_tree(self) -> Ints:
        """Kruskal's edges, lightest first. Any that are longer than l0 bridge the graph's parts."""
        ends = self.metric.tree_candidates()
        graph = nx.Graph()
        graph.add_weighted_edges_from(
            zip(*ends.T.tolist(), self.metric.legs(*ends.T).tolist(), strict=True)
        )
        tree = np.array(list(nx.minimum_spanning_edges(graph, algorithm="kruskal", data=False)))
        if bridges := np.count_nonzero(self.metric.legs(*tree.T) > self.l0):
            note = f"l0 = {self.l0:g} leaves the graph in {bridges + 1} parts, so they were bridged"
            warnings.warn(note, PlanningNote, stacklevel=1)
        return tree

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
            length[source] = length[:, source] = dijkstra(self._edges, indices=nodes[source])[nodes]
            missing[source] = missing[:, source] = False
        return self.instance.beta * length
