from functools import partial

from ceem_mc.models.arcs.methods import solve_formulation
from ceem_mc.models.bracket import Bracket
from ceem_mc.solving.planners.proofs import from_search, prove
from ceem_mc.solving.run import Planner, Run


def _minlp(bracket: Bracket, run: Run) -> None:
    solve_formulation("minlp", bracket, run.deadline)


PLANNERS: dict[str, Planner] = {
    "dinkelbach": partial(prove, partial(from_search, partial(solve_formulation, "dinkelbach"))),
    "linearized": partial(prove, partial(from_search, partial(solve_formulation, "linearized"))),
    # As a check on the other methods, it takes neither a start nor a bound from them.
    "minlp": partial(prove, _minlp, independent=True),
}
