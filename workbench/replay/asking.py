"""Ask a method for a round's plan, easing the rules until it has one."""

from collections.abc import Callable, Iterator

from ceem_mc.problem import Instance, Result, auto_theta
from ceem_mc.problem.result import TIME_RULES
from ceem_mc.replay.record import Asked

Planner = Callable[[Instance], Result]
# A plan that breaks no others can still be flown.
_SOFT_RULES = {"floor", "rescue", *TIME_RULES}


def ask(planner: Planner, instance: Instance) -> tuple[Asked, Instance, Result]:
    """The last question, and its answer."""
    for asked, eased in _questions(instance):
        answer = asked, eased, (result := planner(eased))
        if result.plan is not None:
            break
    return answer


def _questions(now: Instance) -> Iterator[tuple[Asked, Instance]]:
    yield "all rules", (now := now.replace(theta=min(now.theta, auto_theta(now))))
    if now.theta > 0:
        yield "no floor", (now := now.replace(theta=0.0))
    if now.rules.rescue:
        yield "no floor or rescue", (now := now.replace(rules=now.rules.replace(rescue=False)))
    if now.objective != "deaths" and now.timing and any(map(now.timing.threatens, now.sensors)):
        yield "fewest deaths", now.replace(objective="deaths")


def grounded(result: Result) -> str:
    """Why the chargers stay home; empty if they fly."""
    if result.plan is None:
        return f"no plan: {result.message}"
    fault = next((each for each in result.violations if each.rule not in _SOFT_RULES), None)
    return f"the plan breaks {fault.rule}: {fault.message}" if fault else ""
