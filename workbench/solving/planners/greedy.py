from ceem_mc.heuristics.greedy import dispatch
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.run import Planner

PLANNERS: dict[str, Planner] = {
    "nearest-job-next": lambda instance, run: Outcome(dispatch(instance, "nearest", run.deadline)),
    "lowest-energy-first": lambda instance, run: Outcome(
        dispatch(instance, "lowest", run.deadline)
    ),
}
