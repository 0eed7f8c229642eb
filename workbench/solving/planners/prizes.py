from ceem_mc.heuristics.prizes import pyvrp_plan
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.run import Planner

PLANNERS: dict[str, Planner] = {
    "pyvrp": lambda instance, run: Outcome(pyvrp_plan(instance, run.deadline, run.seed))
}
