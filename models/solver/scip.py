"""Running SCIP on a nonconvex Pyomo model.

Pyomo translates the model, but SCIP is run directly. Pyomo's own `solve` sends the log into a pipe
while SCIP holds the GIL, so a long solve freezes once the pipe is full. This needs a private method
of Pyomo's interface.
"""

import math
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from pyomo.common.tee import redirect_fd
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.factory import SolverFactory

from ceem_mc.ground.deadline import Deadline, OutOfTimeError, loading
from ceem_mc.ground.errors import require_extra

_PARAMETERS = {
    "limits/absgap": 1e-8,
    "limits/gap": 1e-8,
    # At the default of 1e-6, the bound is too blurred to meet a tolerance of 1e-6.
    "numerics/feastol": 1e-8,
    # Its own handler would print to standard output.
    "misc/catchctrlc": False,
    "lp/threads": 1,
}
# On large models MUMPS would order by METIS, whose build in the wheels corrupts the heap.
_IPOPT_OPTIONS, _SMALL = "mumps_pivot_order 0\n", 1000
# Always the same thread: SCIP crashes once it has run on a few dozen different ones.
_THREAD = ThreadPoolExecutor(1)


def minimise(model: Any, deadline: Deadline, *, enough: float = math.inf) -> tuple[bool, float]:
    """Load the best point. Return whether there is one, and a bound: inf if infeasible.

    Once the bound reaches `enough`, any point will do.
    """
    require_extra("pyscipopt", "scip", "the minlp method")
    with loading():
        import pyscipopt  # noqa: F401
    if deadline.expired:
        return False, -math.inf
    interface = SolverFactory("scip_direct")
    config = interface.config(value={"timer": HierarchicalTimer()})
    scip, points, _ = interface._create_solver_model(model, config)
    scip.hideOutput()
    scip.setParams(_PARAMETERS | {"limits/time": min(deadline.remaining, 1e9)})
    if enough < math.inf:
        scip.setParam("limits/dual", enough)
    with tempfile.TemporaryDirectory() as folder:
        (options := Path(folder, "ipopt.opt")).write_text(_IPOPT_OPTIONS)
        is_large = scip.getNVars() + scip.getNConss() > _SMALL
        if is_large and "nlpi/ipopt/optfile" in scip.getParams():
            scip.setParam("nlpi/ipopt/optfile", str(options))
        _optimise(scip, deadline)
        if scip.getStatus() == "duallimit" and not scip.getNSols():
            scip.resetParam("limits/dual")
            scip.setParam("limits/solutions", 1)
            _optimise(scip, deadline)
    if scip.getStatus() == "infeasible":
        return False, math.inf
    found = scip.getNSols() > 0
    if found:
        points.load_vars()
    bound = float(scip.getDualbound())
    return found, bound if abs(bound) < scip.infinity() else -math.inf


def _optimise(scip: Any, deadline: Deadline) -> None:
    """On another thread, so that this one can take Ctrl-C and watch the deadline."""

    def quietly() -> None:
        # SCIP's LP solver writes to standard error whatever it is told.
        with redirect_fd(2, os.devnull, synchronize=False):
            scip.optimizeNogil()

    solving = _THREAD.submit(quietly)
    try:
        while not (solving.done() or deadline.expired):
            wait([solving], timeout=0.05)
    finally:
        # SCIP forgets a request that comes before it has started.
        while not (solving.done() or solving.cancel()):
            scip.interruptSolve()
            wait([solving], timeout=0.05)
    if solving.cancelled():
        raise OutOfTimeError
    solving.result()
