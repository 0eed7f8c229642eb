"""Linear rows over what routes do, as arrays: Σ coefficient × feature ≥ side.

Each charger has these features: whether it works, its moving, its spend and how many it saves; a
visit to each sensor; and each arc between two. A leg to or from the station is a visit less the
arcs on that side of it, and so needs no feature.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ceem_mc.ground.portable import portable
from ceem_mc.problem.metric import Floats, Ints

WORKS, MOVING, SPEND, SAVES, VISITS = range(5)
# By charger and feature.
Weights = Mapping[tuple[int, int], float]


@portable
def arc_feature(sensors: int, tail: Any, head: Any) -> Any:
    return VISITS + sensors * (1 + tail) + head


class Worth(NamedTuple):
    """What each feature is worth to each charger. There are no `arcs` if no row has one."""

    totals: Floats
    visits: Floats
    arcs: Floats | None


@dataclass(frozen=True, eq=False)
class Rows:
    """The first `count` must hold. After them may come one whose shortfall is the cost to minimise.

    The matrix has the features of one charger after another.
    """

    matrix: sparse.csr_array
    side: Floats
    count: int
    sensors: int
    chargers: int

    @classmethod
    def of(
        cls, rows: Sequence[tuple[Weights, float]], count: int, sensors: int, chargers: int
    ) -> "Rows":
        entries = [(k, *at, w) for k, (row, _) in enumerate(rows) for at, w in row.items()]
        *places, weights = np.reshape(entries, (-1, 4)).T
        row, charger, feature = np.array(places, dtype=np.int64)
        has_arcs = feature.max(initial=0) >= VISITS + sensors
        width = arc_feature(sensors, sensors * has_arcs, 0)
        shape = len(rows), chargers * width
        matrix = sparse.csr_array((weights, (row, charger * width + feature)), shape)
        return cls(matrix, np.array([side for _, side in rows]), count, sensors, chargers)

    def __len__(self) -> int:
        return len(self.side)

    @property
    def width(self) -> int:
        return int(self.matrix.shape[1] // self.chargers)

    @property
    def has_arcs(self) -> bool:
        return self.width > VISITS + self.sensors

    @cached_property
    def by_feature(self) -> sparse.csr_array:
        return sparse.csr_array(self.matrix.T)

    def at(self, number: int) -> tuple[Weights, float]:
        row = self.matrix[[number]]
        places = (divmod(column, self.width) for column in row.indices.tolist())
        return dict(zip(places, row.data.tolist(), strict=True)), float(self.side[number])

    def of_chargers(self, chosen: Ints) -> "Rows":
        columns = (self.width * chosen[:, None] + np.arange(self.width)).ravel()
        return replace(self, matrix=self.matrix[:, columns], chargers=len(chosen))

    def on_total(self, feature: int) -> Floats:
        """For each row and charger."""
        if not len(self):
            return np.zeros((0, self.chargers))
        return np.asarray(self.matrix[:, feature + self.width * np.arange(self.chargers)].toarray())

    def activity(self, charger: Ints, first: Ints, stops: NDArray[Any], totals: Floats) -> Floats:
        """For each row and route. `totals` has each route's moving, spend and saves."""
        if not len(self):
            return np.zeros((0, len(charger)))
        each = np.arange(len(charger))
        owner, inner = np.repeat(each, np.diff(first)), np.zeros(0, np.int64)
        if self.has_arcs:
            inner = np.flatnonzero(owner[:-1] == owner[1:])
        arcs = arc_feature(self.sensors, stops[inner].astype(np.int64), stops[inner + 1])
        route = np.concatenate([np.tile(each, VISITS), owner, owner[inner]])
        feature = np.concatenate([np.repeat(np.arange(VISITS), len(each)), VISITS + stops, arcs])
        amounts = np.concatenate([np.ones(len(each)), *totals, np.ones(len(owner) + len(inner))])
        places, shape = (route, self.width * charger[route] + feature), self.matrix.shape[1]
        done = sparse.csr_array((amounts, places), (len(each), shape))
        return np.asarray((done @ self.by_feature).toarray().T)

    def worth(self, duals: Floats) -> Worth:
        table, n = (duals @ self.matrix).reshape(self.chargers, -1), self.sensors
        totals, visits, arcs = np.split(table, [VISITS, VISITS + n], axis=1)
        return Worth(totals, visits, arcs.reshape(-1, n, n) if self.has_arcs else None)

    def sizes(self, moving: float, spend: float) -> Floats:
        """For each row, at least the sum of the sizes of all that a plan adds to it."""
        most = np.ones(self.width)
        most[[MOVING, SPEND, SAVES]] = moving, spend, self.sensors
        return np.asarray(abs(self.matrix) @ np.tile(most, self.chargers) + np.abs(self.side))

    @cached_property
    def owners(self) -> Ints:
        """For each row that must hold: the one charger that it speaks of, or else −1."""
        rows, columns = self.matrix[: self.count].nonzero()
        is_named = np.zeros((self.count, self.chargers), dtype=bool)
        is_named[rows, columns // self.width] = True
        return np.where(is_named.sum(axis=1) == 1, is_named.argmax(axis=1), -1)

    @cached_property
    def withholding(self) -> NDArray[np.bool_]:
        """For each charger, whether it may have to spend less than it could."""
        return np.asarray((self.on_total(SPEND) < 0).any(axis=0))

    def favours(self, first: int, past: int) -> bool:
        """Whether some row gains from more of a feature in this range."""
        feature = self.matrix.indices % self.width
        return bool((self.matrix.data[(first <= feature) & (feature < past)] > 0).any())

    def withheld(self, surplus: Floats, spare: Floats, most: float) -> Floats | None:
        """What each charger must hold back of its spend, or None if the rows cannot hold.

        They have this `surplus` at the best spends. It is as little as the cost allows, at most a
        charger's `spare`, and at most so much in all.
        """
        if not self.withholding.any():
            return np.zeros(self.chargers) if (surplus[: self.count] >= 0).all() else None
        from scipy.optimize import linprog

        on_spend, each = self.on_total(SPEND), np.ones(self.chargers)
        cost = on_spend[self.count :].sum(axis=0)
        answer = linprog(
            cost / (np.abs(cost).max() or 1.0) + 1e-6 * each,
            np.vstack([on_spend[: self.count], each]),
            np.append(surplus[: self.count], most),
            bounds=np.column_stack([0 * each, np.maximum(spare, 0.0) * self.withholding]),
            options={"primal_feasibility_tolerance": 1e-9},
        )
        return np.asarray(answer.x) if answer.success else None
