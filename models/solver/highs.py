"""Running HiGHS: options, limits, Ctrl-C, statuses, and checks on what it was given."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import highspy
import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import SolverError
from ceem_mc.problem.scaled import Floats

# HiGHS drops a whole batch of rows, without a word, for one coefficient above 1e15.
LARGEST_COEFFICIENT = 1e12
# HiGHS calls a point optimal that is so only within its tolerances, so bounds give way by this.
TRUST_MARGIN = 1e-6
_OPTIONS = {
    "output_flag": False,
    # A parametric objective ends near zero, where a relative gap says nothing.
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-7,
    # Well inside the evaluator's tolerance, as energies are scaled to about one.
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-8,
    # A solve's other threads go to the search, which gains more from them.
    "threads": 1,
    "parallel": "off",
}
_Status = highspy.HighsModelStatus
_LIMITS = (_Status.kTimeLimit, _Status.kIterationLimit, _Status.kSolutionLimit)
_STOPPED = (*_LIMITS, _Status.kInterrupt, _Status.kUnknown)


class OutOfRangeError(SolverError):
    """A model's numbers are beyond what a solver can be trusted with, so it was not solved."""


@dataclass(frozen=True)
class Answer:
    """Of a minimisation. `bound` is valid whatever the status; `values` may be missing."""

    status: Literal["optimal", "infeasible", "stopped"]
    bound: float = -math.inf
    values: Floats | None = None
    duals: Floats | None = None


def configure(highs: Any, **options: object) -> None:
    for name, value in (_OPTIONS | options).items():
        set_option(highs, name, value)


def set_option(highs: Any, name: str, value: object) -> None:
    if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
        raise SolverError(f"HiGHS refused the option {name} = {value!r}")


def check_magnitudes(*arrays: Any) -> None:
    """HiGHS calls a model with a NaN infeasible, and solves another one if a value is huge."""
    for array in arrays:
        largest = np.abs(np.asarray(array, dtype=float)).max(initial=0.0)
        if not largest <= LARGEST_COEFFICIENT:
            raise OutOfRangeError(
                f"the model has a coefficient of {largest:g}, which HiGHS cannot handle; "
                "the energies and beta × distance are too far apart"
            )


def run(highs: Any, deadline: Deadline, *, integer: bool) -> Answer:
    if deadline.expired:
        return Answer("stopped")

    # Running Python in a callback also lets the Ctrl-C handler run, which stops the deadline.
    def poll(event: Any) -> None:
        event.interrupt(deadline.expired)

    hooks = [highs.cbMipInterrupt] if integer else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
    # An LP's limit counts all the time that this object has ever run; a MIP's does not.
    set_option(highs, "time_limit", deadline.remaining + (0 if integer else highs.getRunTime()))
    for hook in hooks:
        hook.subscribe(poll)
    try:
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
            # The caller's own earlier solve fixed another thread count.
            highspy.Highs.resetGlobalScheduler(True)
            highs.run()
    finally:
        for hook in hooks:
            hook.unsubscribe(poll)
    return _answer(highs, integer)


def run_checked(highs: Any, deadline: Deadline, start: Floats | None, known: float) -> Answer:
    """Solve a MIP, given a feasible point and its value, or None and infinity.

    HiGHS's presolve has a record of wrong answers, so a bound that this point refutes is retried
    without it, as is any claim of infeasibility.
    """
    for presolve in ("choose", "off"):
        set_option(highs, "presolve", presolve)
        highs.clearSolver()
        if start is not None:
            # A complete vector needs no LP to finish it, so no time limit can lose it.
            point = highspy.HighsSolution()
            point.col_value = start.tolist()
            highs.setSolution(point)
        answer = run(highs, deadline, integer=True)
        refuted = answer.bound > known + 1e-5 * max(1.0, abs(known))
        if not refuted and answer.status != "infeasible":
            break
    if refuted:
        raise SolverError("HiGHS gave a bound that a checked plan beats")
    return trusted(answer)


def trusted(answer: Answer) -> Answer:
    return replace(answer, bound=answer.bound - TRUST_MARGIN)


def _answer(highs: Any, integer: bool) -> Answer:
    status, info = highs.getModelStatus(), highs.getInfo()
    # Every variable of ours is bounded.
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Answer("infeasible", math.inf)
    solved = status == _Status.kOptimal
    if not solved and status not in _STOPPED:
        return Answer("stopped")
    solution = highs.getSolution()
    usable = solved or info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(solution.col_value) if usable else None
    if integer:
        known = info.valid and status != _Status.kUnknown and info.mip_dual_bound < math.inf
        bound, duals = info.mip_dual_bound if known else -math.inf, None
    else:
        # The value of an unfinished LP bounds nothing.
        bound = info.objective_function_value if solved else -math.inf
        duals = np.array(solution.row_dual) if solution.dual_valid else None
    return Answer("optimal" if solved else "stopped", bound, values, duals)
