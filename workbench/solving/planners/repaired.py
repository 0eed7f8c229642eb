from functools import partial

from ceem_mc.heuristics.repair import repair
from ceem_mc.heuristics.wandering.algorithms import wander
from ceem_mc.models.infeasibility import evident_cause
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.run import Planner, Run


def _repaired(loops: int, instance: Instance, run: Run) -> Outcome:
    if cause := evident_cause(instance):
        return Outcome(infeasible=True, message=cause)
    plan = wander(instance, loops, run.deadline, **run.options)
    if mended := repair(instance, plan, run.deadline, run.seed):
        return Outcome(mended)
    return Outcome(plan, message="no repair was found, so the plan is as the algorithm made it")


PLANNERS: dict[str, Planner] = {
    "ring+repair": partial(_repaired, 1),
    "eight+repair": partial(_repaired, 2),
}
