"""Narrow the bracket of an instance in continuous operation."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from ceem_mc.ground.deadline import Deadline, loading
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.certificates.schedules import Line, RowLedger, line_of, lines_of
from ceem_mc.models.continuous.workload import Workload, most_survivors
from ceem_mc.models.solver.highs import Answer
from ceem_mc.problem.objective import OBJECTIVES

if TYPE_CHECKING:
    from ceem_mc.models.continuous.model import Survival

# Rows are added while so many rounds of them go a fifth of the way to one more death. Branching
# follows if that is within reach, or if there are few sensors.
_ROUNDS, _WITHIN_REACH, _SMALL = 4, 0.25, 8
# A bisection on the lifetime ends at this share of it.
_FINE, _COARSE = 1e-8, 2e-3


def bound_by_counting(
    bracket: Bracket, workload: Workload, ledger: RowLedger | None = None
) -> None:
    """From each row by itself, which needs no solver."""
    if bracket.objective.name == "deaths":
        most = most_survivors(rows := workload.rows(workload.network.horizon))
        deaths = len(workload.lost) + len(workload.sites) - int(most.min())
        _certify(bracket, ledger, deaths, [line_of(rows.each[most.argmin()])])
        return

    def overloaded(until: float) -> list[Line] | None:
        loads = (rows := workload.rows(until)).shares.sum(axis=1)
        return [line_of(rows.each[loads.argmax()])] if loads.max() > 1 + _FINE else None

    bracket.certify_cost(-workload.lost.min(initial=workload.network.horizon))
    _bisect(bracket, ledger, overloaded, _FINE)


def bound_by_model(
    bracket: Bracket, workload: Workload, deadline: Deadline, ledger: RowLedger | None = None
) -> None:
    """A certificate can show what an LP does, but not what branching adds."""
    if not len(workload.sites):
        return
    bounds_by = partial(_fewest_deaths, workload, deadline=deadline, certifies=bool(ledger))
    if bracket.objective.name == "lifetime":

        def overloaded(until: float) -> list[Line] | None:
            bounds, rounded = bounds_by(until, may_branch=False), OBJECTIVES["deaths"].rounded_up
            return next((lines for bound, lines in bounds if rounded(bound) > 0), None)

        _bisect(bracket, ledger, overloaded, _COARSE, deadline)
        return
    for bound, lines in bounds_by(workload.network.horizon, may_branch=True):
        _certify(bracket, ledger, bound, lines)
        bracket.trace(deadline, "survival", relaxed=bound)
        if bracket.closed:
            return


def _certify(bracket: Bracket, ledger: RowLedger | None, cost: float, lines: list[Line]) -> None:
    bracket.certify_cost(cost)
    if ledger:
        ledger.note(cost, lines)


def _bisect(
    bracket: Bracket,
    ledger: RowLedger | None,
    overloaded: Callable[[float], list[Line] | None],
    precision: float,
    deadline: Deadline | None = None,
) -> None:
    """Each second that no schedule reaches without a death is a bound, whatever the others do."""
    low = 0.0
    while not (deadline and deadline.expired):
        low, high = max(low, -bracket.cost), -bracket.lowest_cost
        if high - low <= precision * high:
            return
        if (lines := overloaded(middle := (low + high) / 2)) is not None:
            _certify(bracket, ledger, -middle, lines)
        else:
            low = middle


def _fewest_deaths(
    workload: Workload, until: float, deadline: Deadline, *, may_branch: bool, certifies: bool
) -> Iterator[tuple[float, list[Line]]]:
    """Bounds on the deaths by that second: from the LP as it grows, and then from the MIP.

    If it `certifies`, each comes with the rows that show it.
    """
    with loading():
        from ceem_mc.models.continuous.model import Survival
        from ceem_mc.models.solver.persistent import PersistentModel

    survival = Survival(workload, until)
    solver = PersistentModel(survival.model)
    relaxed: list[float] = []
    for answer in _solves(solver.solve_relaxation, survival, deadline):
        lines, loss = list[Line](), 0.0
        if certifies and answer.bound > -math.inf:
            lines, loss = lines_of(survival, partial(solver.size_of_dual, answer))
        yield answer.bound - loss, lines
        relaxed.append(bound := answer.bound)
        if len(relaxed) > _ROUNDS and _to_next(bound) > 5 * (bound - relaxed[-1 - _ROUNDS]):
            break
    is_small = len(workload.sites) <= _SMALL
    if not certifies and (is_small or (may_branch and _to_next(relaxed[-1]) < _WITHIN_REACH)):
        for answer in itertools.islice(_solves(solver.solve, survival, deadline), _ROUNDS):
            yield answer.bound, []


def _solves(
    solve: Callable[[Deadline], Answer], survival: "Survival", deadline: Deadline
) -> Iterator[Answer]:
    while True:
        answer = solve(deadline)
        # Letting all die satisfies every row, so a claim that nothing does is a failure.
        yield answer if answer.bound < math.inf else Answer("stopped")
        if answer.status != "optimal" or not survival.add_broken(deadline):
            return


def _to_next(deaths: float) -> float:
    """How far a bound must rise to count for one more."""
    return OBJECTIVES["deaths"].rounded_up(deaths) - deaths if math.isfinite(deaths) else math.inf
