"""The two-index LP bound for tours.

The LP holds only some edges and some cuts. The bound never trusts its value: it is the Lagrangian
bound of the duals over *all* edges, so it is valid after any round and for any duals.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bounds.cuts import Cut, Point, violated_cuts
from ceem_mc.models.bounds.edge_terms import EdgeTerms, by_member
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.solver.arrays import GrowingLP
from ceem_mc.problem.scaled import Floats, Ints, distances

_FIRST_NEIGHBOURS = 5
_PAIRS_PER_BLOCK = 2_000_000
_IDLE_ROUNDS_BEFORE_PURGE = 4


def bound_tours(bracket: Bracket, deadline: Deadline) -> None:
    lp = TourLP(bracket)
    while not bracket.closed and lp.improve(deadline):
        pass


class TourLP:
    """Columns: y for each node, waste for each sensor, charging, then stand-ins, then edges.

    Rows: degrees, the energy balance, the fleet's budget, then cuts. Lengths are in typical legs,
    and energies in typical charges.
    """

    def __init__(self, bracket: Bracket) -> None:
        self.bracket, scaled = bracket, bracket.scaled
        self.scaled, n, m = scaled, scaled.sensors, scaled.chargers
        self.nodes = n + m
        points = np.vstack([scaled.sensor_xy, scaled.station_xy])
        self.leg = float(np.ptp(points, axis=0).max()) / np.sqrt(n) or 1.0
        self.charge = float(scaled.most.mean())
        self.points = points / self.leg
        self.price = bracket.lowest_ratio
        self.charging = self.nodes + n
        # A sensor's edge to a station is used twice only if that sensor alone makes a route.
        self.station_uses = np.where(scaled.most >= scaled.floor, 2.0, 1.0)
        self.ends: Ints = np.zeros((0, 2), np.int64)
        self.least: Floats = np.zeros(0)
        self.idle: Ints = np.zeros(0, np.int64)
        self.edge_terms = EdgeTerms.of([], self.nodes, self.ends)
        self.lp = GrowingLP(simplex_dual_edge_weight_strategy=1)
        self._add_node_columns()
        self._add_edges(self._first_edges())

    def _add_node_columns(self) -> None:
        scaled, n, m, nodes = self.scaled, self.scaled.sensors, self.scaled.chargers, self.nodes
        most = np.append(scaled.most, np.zeros(m)) / self.charge
        energy = np.zeros((2, self.charging + 1))
        energy[0] = np.concatenate([most, -np.ones(n), [-1]])
        energy[1, self.charging] = -1
        degrees = -2 * sparse.eye_array(nodes, self.charging + 1)
        self.node_terms = sparse.vstack([degrees, sparse.csr_array(energy)], format="csr")
        # Without travel in the budget, the bound on charging makes the last row redundant.
        self.fixed_least = np.append(np.zeros(nodes + 1), -m * scaled.budget / self.charge)
        self.fixed_rows = nodes + 2
        # With a floor, every charger leaves its station.
        at_work = np.full(m, scaled.floor > 0)
        charging = np.array([self.bracket.least_charging, self.bracket.most_charging]) / self.charge
        self.lower = np.concatenate([scaled.required, at_work, np.zeros(n), [charging.min()]])
        spare = np.maximum(scaled.most - scaled.least, 0) / self.charge
        self.upper = np.concatenate([np.ones(nodes), spare, charging[1:]])
        equal = np.append(np.zeros(nodes + 1), np.inf)
        self.lp.add_rows(self.fixed_least, equal, sparse.csr_array((self.fixed_rows, 0)))
        self.lp.add_columns(np.zeros(len(self.lower)), self.lower, self.upper, self.node_terms)
        # Dear stand-ins keep the LP feasible while edges are missing; the last serves every cut.
        stand_ins = sparse.eye_array(self.fixed_rows, nodes + 1).tolil()
        stand_ins[nodes, nodes] = 0
        dear = np.append(np.full(nodes, 4 * np.sqrt(n)), 100.0 * n)
        self.lp.add_columns(dear, 0, np.inf, stand_ins)
        self.first_edge = self.lp.columns

    def _first_edges(self) -> Ints:
        count = min(_FIRST_NEIGHBOURS + 1, self.nodes)
        near = KDTree(self.points).query(self.points, k=count)[1]
        pairs = [np.column_stack([np.repeat(np.arange(self.nodes), count), near.ravel()])]
        for charger, path in enumerate(self.bracket.paths or []):
            tour = np.array([self.scaled.sensors + charger, *path])
            pairs.append(np.column_stack([tour, np.roll(tour, 1)]))
        ends = np.unique(np.sort(np.vstack(pairs), axis=1), axis=0)
        return np.asarray(ends[(ends[:, 0] < ends[:, 1]) & (ends[:, 0] < self.scaled.sensors)])

    @property
    def _travel_use(self) -> float:
        """What a unit of length takes from the fleet's budget."""
        return self.scaled.travel_in_budget * self.leg / self.charge

    def _add_edges(self, ends: Ints) -> None:
        length = np.hypot(*(self.points[ends[:, 0]] - self.points[ends[:, 1]]).T)
        edges = np.repeat(np.arange(len(ends)), 2)
        degrees = sparse.coo_array(
            (np.ones(ends.size), (ends.ravel(), edges)), (self.nodes, len(ends))
        )
        energy = sparse.csr_array(np.outer([0, -self._travel_use], length))
        cuts = self.edge_terms.coefficients(ends)
        uses = np.where(ends[:, 1] >= self.scaled.sensors, self.station_uses[ends[:, 0]], 1.0)
        self.lp.add_columns(length, 0, uses, sparse.vstack([degrees, energy, cuts]))
        self.ends = np.vstack([self.ends, ends])

    def _add_cuts(self, cuts: Sequence[Cut]) -> None:
        n, sets = self.scaled.sensors, [cut.members for cut in cuts]
        on_edges = EdgeTerms.of(cuts, self.nodes, self.ends)
        members = by_member(sets, self.nodes)
        visits = by_member(sets, self.nodes, np.concatenate([cut.visits for cut in cuts]))
        visits += members * (2.0 * (on_edges.crossing[: len(cuts), None] == 0))
        waste = sparse.csr_array(members * np.array([[cut.waste * self.charge] for cut in cuts]))
        on_nodes = sparse.hstack([visits, waste[:, :n], sparse.csr_array((len(cuts), 1))])
        unused, last = sparse.csr_array((len(cuts), self.nodes)), np.ones((len(cuts), 1))
        rows = sparse.hstack([on_nodes, unused, last, on_edges.coefficients(self.ends)])
        least = np.array([cut.least for cut in cuts])
        self.lp.add_rows(least, np.inf, rows)
        self.node_terms = sparse.vstack([self.node_terms, on_nodes], format="csr")
        self.edge_terms = self.edge_terms.joined(on_edges)
        self.least = np.append(self.least, least)
        self.idle = np.append(self.idle, np.zeros(len(cuts), np.int64))

    def _purge_cuts(self, slack: Floats) -> None:
        self.idle = np.where(slack > 1e-6, self.idle + 1, 0)
        keep = self.idle < _IDLE_ROUNDS_BEFORE_PURGE
        self.lp.delete_rows(self.fixed_rows + np.flatnonzero(~keep))
        self.node_terms = self.node_terms[np.append(np.ones(self.fixed_rows, dtype=bool), keep)]
        self.edge_terms = self.edge_terms.only(keep)
        self.least, self.idle = self.least[keep], self.idle[keep]

    def improve(self, deadline: Deadline) -> bool:
        """One round: solve, certify, then add edges and cuts. False when nothing is left to do."""
        charging_cost = -self.price * self.charge / self.leg
        self.lp.set_cost(self.charging, charging_cost)
        answer = self.lp.solve(deadline)
        if answer.status != "optimal" or answer.values is None or answer.duals is None:
            return False
        duals = answer.duals.copy()
        duals[self.nodes + 1 :] = np.maximum(duals[self.nodes + 1 :], 0)
        reduced = -(self.node_terms.T @ duals)
        reduced[self.charging] += charging_cost
        value = duals @ np.append(self.fixed_least, self.least)
        value += np.minimum(reduced * self.lower, reduced * self.upper).sum()
        wanted = []
        for gain, ends in self._price_all_edges(duals):
            if deadline.expired:
                return False
            value += gain
            wanted.append(ends)
        self.bracket.certify(self.price, float(value) * self.leg)

        point = self._point(answer.values)
        length = point.x @ np.hypot(
            *(self.points[point.ends[:, 0]] - self.points[point.ends[:, 1]]).T
        )
        ratio = length * self.leg / (answer.values[self.charging] * self.charge)
        moved, self.price = abs(ratio - self.price) > 1e-7 * ratio, float(ratio)
        self._purge_cuts(self.lp.row_values()[self.fixed_rows :] - self.least)
        edges, cuts = np.vstack(wanted), violated_cuts(self.scaled, point, deadline)
        self._add_edges(edges)
        if cuts:
            self._add_cuts(cuts)
        return bool(len(edges) or cuts or moved)

    def _point(self, values: Floats) -> Point:
        x = values[self.first_edge :]
        waste = np.append(values[self.nodes : self.charging], np.zeros(self.scaled.chargers))
        return Point(self.ends[x > 1e-9], x[x > 1e-9], values[: self.nodes], waste * self.charge)

    def _price_all_edges(self, duals: Floats) -> Iterator[tuple[float, Ints]]:
        """By blocks: the Lagrangian's edge terms, and each sensor's best edge outside the LP."""
        n = self.scaled.sensors
        at_node, shared, members = self.edge_terms.priced(duals[self.fixed_rows :])
        at_node += duals[: self.nodes]
        travel_price = 1 + duals[self.nodes + 1] * self._travel_use
        nodes, block = np.arange(self.nodes), max(1, _PAIRS_PER_BLOCK // self.nodes)
        for first in range(0, n, block):
            rows = slice(first, min(n, first + block))
            reduced = travel_price * distances(self.points[rows], self.points)
            reduced -= at_node[rows, None] + at_node + (shared[rows] @ members).toarray()
            reduced[nodes[rows, None] >= nodes] = 0
            np.minimum(reduced, 0, out=reduced)
            gain = reduced[:, :n].sum() + reduced[:, n:].sum(axis=1) @ self.station_uses[rows]
            known = self.ends[(self.ends[:, 0] >= first) & (self.ends[:, 0] < rows.stop)]
            reduced[known[:, 0] - first, known[:, 1]] = 0
            best = np.column_stack([nodes[rows], reduced.argmin(axis=1)])
            yield float(gain), best[reduced.min(axis=1) < -1e-7]
