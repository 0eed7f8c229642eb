"""The assignment LP bound for star travel, over all (charger, sensor) pairs by pricing."""

import numpy as np
from scipy import sparse

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.solver.arrays import GrowingLP
from ceem_mc.problem.scaled import Ints


def bound_stars(bracket: Bracket, deadline: Deadline) -> None:
    lp = StarLP(bracket)
    while not bracket.closed and lp.improve(deadline):
        pass


class StarLP:
    """Columns: each charger's spend, stand-ins, then pairs. Rows: the sensors, then three blocks
    with a row for each charger: Σ most − spend ≥ 0, spend − Σ least ≥ 0, −spend − travel ≥ −budget.
    """

    def __init__(self, bracket: Bracket) -> None:
        self.bracket, scaled = bracket, bracket.scaled
        self.scaled, n, m = scaled, scaled.sensors, scaled.chargers
        self.reach = scaled.station_distances()
        self.leg = float(self.reach.mean()) or 1.0
        self.price = bracket.price
        self.held = np.zeros((m, n), dtype=bool)
        self.lengths = np.zeros(0)
        self.lp = GrowingLP()
        limits = np.repeat([0, 0, -scaled.budget], m)
        lower = np.append(np.where(scaled.required, 1, -np.inf), limits)
        upper = np.append(np.ones(n), np.full(3 * m, np.inf))
        self.lp.add_rows(lower, upper, sparse.csr_array((len(lower), 0)))
        each = sparse.eye_array(m)
        spends = sparse.vstack([sparse.csr_array((n, m)), -each, each, -each])
        self.lp.add_columns(np.zeros(m), min(scaled.floor, scaled.budget), scaled.budget, spends)
        # Dear stand-ins keep the LP feasible while pairs are missing.
        self.lp.add_columns(np.full(n + m, 1e3 * n), 0, np.inf, sparse.eye_array(len(lower), n + m))
        self.first_pair = self.lp.columns
        self._add_pairs(self.reach.argmin(axis=0), np.arange(n))

    def _add_pairs(self, chargers: Ints, sensors: Ints) -> None:
        scaled, length = self.scaled, self.reach[chargers, sensors]
        rows = [
            sensors,
            *(scaled.sensors + block * scaled.chargers + chargers for block in range(3)),
        ]
        travel = length * scaled.travel_in_budget
        values = [np.ones(len(sensors)), scaled.most[sensors], -scaled.least[sensors], -travel]
        entries = np.concatenate(rows), np.tile(np.arange(len(sensors)), 4)
        matrix = sparse.coo_array((np.concatenate(values), entries), (self.lp.rows, len(sensors)))
        self.lp.add_columns(length / self.leg, 0, np.inf, matrix)
        self.held[chargers, sensors] = True
        self.lengths = np.append(self.lengths, length)

    def improve(self, deadline: Deadline) -> bool:
        scaled, n, m = self.scaled, self.scaled.sensors, self.scaled.chargers
        for charger in range(m):
            self.lp.set_cost(charger, -self.price / self.leg)
        answer = self.lp.solve(deadline)
        if answer.status != "optimal" or answer.values is None or answer.duals is None:
            return False
        # With the chargers' rows priced, each sensor and each spend can be chosen alone.
        room, rescues, budget = np.maximum(answer.duals[n:], 0).reshape(3, m) * self.leg
        cost = self.reach * (1 + budget * scaled.travel_in_budget)[:, None]
        cost += np.outer(rescues, scaled.least) - np.outer(room, scaled.most)
        cheapest, spend_cost = cost.min(axis=0), room - rescues + budget - self.price
        value = np.where(scaled.required, cheapest, np.minimum(cheapest, 0)).sum()
        value += np.minimum(spend_cost * scaled.floor, spend_cost * scaled.budget).sum()
        self.bracket.certify(self.price, float(value - budget.sum() * scaled.budget))

        charging, moving = answer.values[:m].sum(), answer.values[self.first_pair :] @ self.lengths
        ratio = moving / charging if charging > 1e-9 else self.price
        moved, self.price = abs(ratio - self.price) > 1e-7 * ratio, float(ratio)
        reduced = np.where(self.held, 0.0, cost / self.leg - answer.duals[:n])
        sensors = np.flatnonzero(reduced.min(axis=0) < -1e-7)
        self._add_pairs(reduced.argmin(axis=0)[sensors], sensors)
        return bool(len(sensors) or moved)
