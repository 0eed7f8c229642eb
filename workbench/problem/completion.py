"""Plans as users hand them over, in which a route may leave its amounts to us."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ceem_mc.ground.errors import InputError, misspelling
from ceem_mc.problem import evaluator
from ceem_mc.problem.instance import Instance
from ceem_mc.problem.plan import Plan, is_listing


def refuse_misspelt_energy(route: object, number: int) -> None:
    """Its amounts would otherwise give way to ours, unnoticed."""
    if isinstance(route, Mapping) and "energy" not in route and "path" in route:
        others = [key for key, value in route.items() if isinstance(value, Mapping)]
        hint = misspelling("energy", route) or (others and f"; is that {others[0]!r:.40}?")
        if hint:
            raise InputError(f"routes[{number}].energy is missing{hint}")


@dataclass(frozen=True)
class Draft:
    """A plan whose `bare` chargers have no amounts yet. Reading one is quick; filling it is not."""

    plan: Plan
    bare: frozenset[str] = frozenset()

    @classmethod
    def of(cls, instance: Instance, value: Any) -> "Draft":
        """As `Plan.of`, but a route's `energy` may be missing or null, and ids must be known."""
        given: Any = value.get("routes") if isinstance(value, Mapping) else value
        bare = set()
        if is_listing(given):
            value = list(given)
            for number, route in enumerate(value):
                refuse_misspelt_energy(route, number)
                if isinstance(route, Mapping) and route.get("energy") is None:
                    value[number] = {**route, "energy": {}}
                    bare.add(number)
        plan = Plan.of(value)
        evaluator.routes_of(instance, plan)
        return cls(plan, frozenset(plan.routes[number].charger for number in bare))

    def filled(self, instance: Instance) -> Plan:
        if not self.bare or instance.is_continuous:
            return self.plan
        from ceem_mc.problem.amounts import plan_from_paths
        from ceem_mc.problem.scaled import Scaled

        index = {sensor.id: number for number, sensor in enumerate(instance.sensors)}
        given = {route.charger: [index[stop] for stop in route.path] for route in self.plan.routes}
        paths = [given.get(charger.id, []) for charger in instance.chargers]
        best = {r.charger: r for r in plan_from_paths(Scaled.of(instance), paths).routes}
        return Plan([best[r.charger] if r.charger in self.bare else r for r in self.plan.routes])


def completed(instance: Instance, value: Any) -> Plan:
    """A route without amounts gets its best ones."""
    return Draft.of(instance, value).filled(instance)
