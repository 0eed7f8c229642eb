"""Which rules conflict, where only a search through all plans has shown that there is none.

Each rule in turn is dropped for good if there is still no plan without it (Chinneck's deletion
filter). A remedy is advised only once it has led to a plan.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ceem_mc.ground.wording import listed
from ceem_mc.models.infeasibility import TRY_DEATHS
from ceem_mc.problem import Instance

# Whether an instance has a plan, or None if that is not known.
Decider = Callable[[Instance], bool | None]


class Rule(NamedTuple):
    demand: str
    remedy: str
    dropped_from: Callable[[Instance], Instance]


def conflict(instance: Instance, has_plan: Decider = lambda instance: None) -> str:
    """Of an instance that has no plan."""
    has_plan = functools.cache(has_plan)
    whole = reduced = instance.replace(objective="travel")
    if instance.objective == "deaths":
        whole = reduced = _without_deadlines(whole)
    kept = []
    for rule in _rules(whole):
        if has_plan(rule.dropped_from(reduced)) is False:
            reduced = rule.dropped_from(reduced)
        else:
            kept.append(rule)
    demands = [rule.demand for rule in kept]
    if instance.matrix is not None and instance.matrix.shortest.max() == float("inf"):
        demands.append("uses only the ways that there are")
    remedies = "".join(rule.remedy for rule in kept if has_plan(rule.dropped_from(whole)))
    wanted = listed(demands or ["charges anything"])
    return f"no way of sharing out the sensors, each to one charger, {wanted}{remedies}"


def _rules(instance: Instance) -> Iterator[Rule]:
    timing, energy = instance.timing, functools.partial(instance.units.spoken, "energy")
    if floor := instance.theta * instance.e_max:
        demand = f"gives every charger its floor of theta·e_max = {energy(floor)}"
        yield Rule(demand, ". A lower theta allows a plan", lambda i: i.replace(theta=0))
    if instance.rules.rescue and any(s.remaining <= instance.e_low for s in instance.sensors):
        yield Rule("covers every rescue", ". --no-rescue allows a plan", _without_rescues)
    if timing and timing.period:
        period = instance.units.spoken("time", timing.period)
        demand = f"has every charger home within the period of {period}"
        yield Rule(demand, ". A longer period allows a plan", _without_period)
    travel = ", travel included" * instance.rules.travel_in_budget
    demand = f"keeps each charger within e_max = {energy(instance.e_max)}{travel}"
    remedy = f". More energy (e_max){' at the same floor' * bool(floor)} allows a plan"
    yield Rule(demand, remedy, _without_budget)
    if timing and any(map(timing.threatens, instance.sensors)):
        yield Rule("saves every threatened sensor by its deadline", TRY_DEATHS, _without_deadlines)


def _without_rescues(instance: Instance) -> Instance:
    return instance.replace(rules=instance.rules.replace(rescue=False))


def _without_budget(instance: Instance) -> Instance:
    e_max = max(instance.e_max, instance.demand)
    return instance.replace(
        e_max=e_max,
        theta=instance.theta * (instance.e_max / e_max),
        rules=instance.rules.replace(travel_in_budget=False),
    )


def _without_period(instance: Instance) -> Instance:
    return instance.replace(timing=instance.timing and instance.timing.replace(period=None))


def _without_deadlines(instance: Instance) -> Instance:
    return instance.replace(timing=instance.timing and instance.timing.replace(horizon=0))
