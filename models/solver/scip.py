"""Running SCIP on a nonconvex Pyomo model."""

import math
from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import require_extra
from ceem_mc.models.solver.persistent import CAPTURE_LOCK


def require_scip() -> None:
    require_extra("pyscipopt", "scip", "the minlp method")


def maximise(model: Any, deadline: Deadline) -> tuple[bool, float]:
    """Load the best point. Return whether there is one, and a bound: −inf if infeasible."""
    require_scip()
    if deadline.expired:
        return False, math.inf
    with CAPTURE_LOCK:
        results = SolverFactory("scip_direct").solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=min(deadline.remaining, 1e9),
            abs_gap=1e-8,
            # At the default of 1e-6, the bound is too blurred to meet a tolerance of 1e-6.
            solver_options={"numerics/feastol": 1e-8},
        )
    if results.termination_condition == TerminationCondition.interrupted:
        # SCIP takes Ctrl-C for itself.
        deadline.interrupt()
    if results.termination_condition == TerminationCondition.provenInfeasible:
        return False, -math.inf
    found = results.incumbent_objective is not None
    if found:
        results.solution_loader.load_vars()
    return found, math.inf if results.objective_bound is None else float(results.objective_bound)
