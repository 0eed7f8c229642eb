from ceem_mc.heuristics.search import search
from ceem_mc.models.infeasibility import evident_cause
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.run import Planner, Run


def _search(instance: Instance, run: Run) -> Outcome:
    if cause := evident_cause(instance):
        return Outcome(infeasible=True, message=cause)
    return Outcome(
        search(instance, run.deadline, seed=run.seed, threads=run.threads, **run.options)
    )


PLANNERS: dict[str, Planner] = {"search": _search}
