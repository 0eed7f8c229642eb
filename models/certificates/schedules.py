"""The rows behind a bound of continuous operation, with their weights."""

import json
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ceem_mc.models.continuous.workload import Row
from ceem_mc.problem.metric import Floats

if TYPE_CHECKING:
    from ceem_mc.models.continuous.model import Survival

Line = dict[str, Any]
# The checker takes so many in a row.
_MOST_CUTS = 2_000


class RowLedger:
    """The `lines` that show the best bound so far."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._cost = -math.inf

    def note(self, cost: float, lines: list[Line]) -> None:
        if cost > self._cost:
            self._cost, self.lines = cost, [json.dumps(line) for line in lines]


def line_of(row: Row, dual: float = 1.0) -> Line:
    weight = dual / row.limit
    line = {"row": row.kind, "by": row.second, "time": weight, "refills": weight * row.has_refills}
    return line | ({"battery": 0} if row.kind == "legs" else {})


def lines_of(survival: "Survival", dual_of: Callable[[Any], float]) -> tuple[list[Line], float]:
    """From the LP's duals, and how many deaths less than its value they may show."""
    model, rows = survival.model, {row.name: row for row in survival.rows.each}
    duals = {name: dual_of(constraint) for name, constraint in model.workload.items()}
    lines = [line_of(rows[name], dual) for name, dual in duals.items() if dual]
    if not len(survival.arcs):
        return lines, 0.0
    routing, loss = _routing(survival, dual_of)
    return [*lines, routing], loss


def _routing(survival: "Survival", dual_of: Callable[[Any], float]) -> tuple[Line, float]:
    """No leg may be rewarded, which the LP's duals keep only within its tolerance. So time is
    given a little more weight.
    """
    model, workload, (tails, heads) = survival.model, survival.workload, survival.arcs.T
    supply, chargers = workload.supply(survival.until), workload.network.chargers
    time, largest = dual_of(model.time) / supply, float(chargers["e_max"].max())
    refills, battery = min(dual_of(model.refill) / supply, time), dual_of(model.battery) / largest
    # Sensors at one place get exactly the same.
    leaving = np.round([*map(dual_of, model.leave.values()), dual_of(model.come_home)], 11)
    costs = survival.costs + np.append(workload.service, 0.0)[heads]
    on_energy = (battery + refills * workload.refill) * chargers["toll"].min()
    falls = np.append(leaving, 0.0)[tails] - leaving[heads]
    pays = time * costs + on_energy * survival.lengths + falls.clip(0)
    gets = battery * largest * (tails == survival.station) + (-falls).clip(0)
    cuts = []
    for constraint, (members, key) in zip(model.entered.values(), survival.entered, strict=True):
        if dual := dual_of(constraint):
            gets += dual * (np.isin(heads, members) & ~np.isin(tails, members))
            sensors = workload.sites[members].tolist()
            cuts.append({"sensors": sensors, "key": int(workload.sites[key]), "dual": dual})
    lacking: Floats = gets * (1 + 1e-9) - pays
    with np.errstate(divide="ignore"):
        more = float(np.max(lacking[lacking > 0] / costs[lacking > 0], initial=0.0))
    every = np.zeros(len(workload.network.sensors) + 1)
    every[[*workload.sites, -1]] = leaving
    line = {"row": "legs", "by": survival.until, "time": time + more, "refills": refills}
    line |= {"battery": battery, "leaving": every.tolist(), "cuts": cuts}
    return line, more * supply if len(cuts) <= _MOST_CUTS else math.inf
