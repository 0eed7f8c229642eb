"""Plans as users hand them over, in which a route may leave its amounts to us."""

from collections.abc import Mapping
from typing import Any

from ceem_mc.ground.errors import InputError, misspelling
from ceem_mc.problem import evaluator
from ceem_mc.problem.instance import Instance, check_instance
from ceem_mc.problem.plan import Plan, Route, is_listing
from ceem_mc.problem.result import Result


def refuse_misspelt_energy(route: object, number: int) -> None:
    """Its amounts would otherwise give way to ours, unnoticed."""
    if isinstance(route, Mapping) and "energy" not in route:
        others = [key for key, value in route.items() if isinstance(value, Mapping)]
        hint = misspelling("energy", route) or (others and f"; is that {others[0]!r:.40}?")
        if hint:
            raise InputError(f"routes[{number}].energy is missing{hint}")


def completed(instance: Instance, value: Any) -> Plan:
    """As `Plan.of`, but a route whose `energy` is missing or null gets its best amounts."""
    given: Any = value.get("routes") if isinstance(value, Mapping) else value
    if not is_listing(given):
        return Plan.of(value)
    routes: list[Any] = list(given)
    for number, route in enumerate(routes):
        refuse_misspelt_energy(route, number)
    is_bare = [isinstance(each, Mapping) and each.get("energy") is None for each in routes]
    plan = Plan.of([{**r, "energy": {}} if is_bare[n] else r for n, r in enumerate(routes)])
    if not any(is_bare):
        return plan
    from ceem_mc.problem.amounts import plan_from_paths
    from ceem_mc.problem.scaled import Scaled

    # It refuses unknown ids by name.
    evaluator.spending(instance, plan)
    index = {sensor.id: number for number, sensor in enumerate(instance.sensors)}
    paths = {route.charger: [index[stop] for stop in route.path] for route in plan.routes}
    best = plan_from_paths(Scaled.of(instance), [paths.get(c.id, []) for c in instance.chargers])
    filled: dict[str, Route] = {route.charger: route for route in best.routes}
    pairs = zip(plan.routes, is_bare, strict=True)
    return Plan([filled[route.charger] if bare else route for route, bare in pairs])


def evaluate(instance: Instance, plan: Plan | Result | Mapping[str, Any]) -> Result:
    """Score a plan, and name each rule that it breaks.

    Args:
        instance: The problem, whose rules and objective apply.
        plan: A plan, a result, or a mapping with "routes". A route there that has no "energy" gets
            its best amounts.
    """
    check_instance(instance)
    return evaluator.evaluate(instance, completed(instance, plan))
