from ceem_mc.heuristics.wandering.algorithms import wander
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.run import Planner

PLANNERS: dict[str, Planner] = {
    "ring": lambda instance, run: Outcome(wander(instance, 1, run.deadline, **run.options)),
    "eight": lambda instance, run: Outcome(wander(instance, 2, run.deadline, **run.options)),
}
