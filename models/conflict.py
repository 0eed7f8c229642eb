"""Which rules conflict, where only a search through all plans has shown that there is none.

Each rule in turn is dropped for good if there is still no plan without it (Chinneck's deletion
filter). A remedy is advised only once it has led to a plan.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ceem_mc.ground.wording import listed, some
from ceem_mc.models.infeasibility import TRY_DEATHS
from ceem_mc.problem import Instance
from ceem_mc.problem.added.statement import amended
from ceem_mc.problem.kinds import chargers_by_equipment
from ceem_mc.problem.objective import OBJECTIVES

# Each rule costs a solve, so only so many periods or ranges are told apart.
_MOST_KINDS = 6
# Whether an instance has a plan, or None if that is not known.
Decider = Callable[[Instance], bool | None]


class Rule(NamedTuple):
    demand: str
    remedy: str
    dropped_from: Callable[[Instance], Instance]
    is_added: bool = False


def conflict(instance: Instance, has_plan: Decider = lambda instance: None) -> str:
    """Of an instance that has no plan."""
    has_plan = functools.cache(has_plan)
    whole = reduced = _for_any_plan(instance)
    kept = []
    for rule in _rules(whole):
        if has_plan(rule.dropped_from(reduced)) is False:
            reduced = rule.dropped_from(reduced)
        else:
            kept.append(rule)
    demands = [rule.demand for rule in kept if not rule.is_added]
    if added := [rule.demand for rule in kept if rule.is_added]:
        demands.append(f"keeps what was added ({some(added, _MOST_KINDS)})")
    tables = filter(None, [instance.matrix, instance.time_matrix])
    if any(table.shortest.max() == math.inf for table in tables):
        demands.append("uses only the ways that there are")
    curing = [rule for rule in kept if has_plan(rule.dropped_from(whole))]
    remedies = "".join(rule.remedy for rule in curing)
    if added := [rule.demand for rule in curing if rule.is_added]:
        remedies += f". Without {listed(added[:_MOST_KINDS], ' or ')} there is a plan"
    wanted = listed(demands or ["charges anything"])
    return f"no way of sharing out the sensors, each to one charger, {wanted}{remedies}"


def _for_any_plan(instance: Instance) -> Instance:
    """Under travel, the quickest to decide. Constraints that were added may need deaths or time."""
    if instance.additions:
        objective = "deaths" if instance.objective == "deaths" else "travel"
        kept = instance.replace(objective=objective, timing=instance.clock)
        return amended(kept, objective=OBJECTIVES["travel"])
    whole = instance.replace(objective="travel")
    return _without_deadlines(whole) if instance.objective == "deaths" else whole


def _without_component(instance: Instance, name: str) -> Instance:
    rows = instance.additions.rows if instance.additions else ()
    return amended(instance, rows=[row for row in rows if row.component != name])


def _rules(instance: Instance) -> Iterator[Rule]:
    for name in instance.additions.components if instance.additions else ():
        drop = functools.partial(_without_component, name=name)
        yield Rule(name, "", drop, is_added=True)
    kinds = chargers_by_equipment(instance)
    energy = functools.partial(instance.units.spoken, "energy")
    budgets = {own.e_max: instance.chargers[chargers[0]].id for own, chargers in kinds.items()}
    e_max, is_shared = next(iter(budgets)), len(budgets) == 1
    if instance.theta:
        floor = f" = {energy(instance.theta * e_max)}" * is_shared
        demand = f"gives every charger its floor of theta·e_max{floor}"
        yield Rule(demand, ". A lower theta allows a plan", lambda i: i.replace(theta=0))
    if instance.rules.rescue and any(s.remaining <= instance.e_low for s in instance.sensors):
        yield Rule("covers every rescue", ". --no-rescue allows a plan", _without_rescues)
    yield from _own_rules(instance, "period", "time")
    yield from _own_rules(instance, "range", "length")
    each = some([f"{name} {energy(held)}" for held, name in budgets.items()], _MOST_KINDS)
    limit = f"e_max = {energy(e_max)}" if is_shared else f"its e_max ({each})"
    demand = (
        f"keeps each charger within {limit}{', travel included' * instance.rules.travel_in_budget}"
    )
    remedy = f". More energy (e_max){' at the same floor' * bool(instance.theta)} allows a plan"
    yield Rule(demand, remedy, _without_budget)
    if instance.threatened and instance.objective != "deaths":
        yield Rule("saves every threatened sensor by its deadline", TRY_DEATHS, _without_deadlines)


def _own_rules(instance: Instance, name: str, measure: str) -> Iterator[Rule]:
    """One for the chargers that share a period or a range, or for all if there are many such."""
    groups: dict[float, list[str]] = {}
    for charger, own in zip(instance.chargers, instance.equipment, strict=True):
        if (limit := getattr(own, name)) < math.inf:
            groups.setdefault(limit, []).append(charger.id)
    if len(groups) > _MOST_KINDS:
        every = [charger.id for charger in instance.chargers]
        lift = functools.partial(_lifted, name=name, ids=every)
        yield Rule(f"keeps each charger within its {name}", f". Longer {name}s allow a plan", lift)
        return
    for limit, ids in groups.items():
        is_every = len(ids) == len(instance.chargers)
        who = "every charger" if is_every else some(ids, 3)
        size = instance.units.spoken(measure, limit)
        demand = f"has {who} home within" if name == "period" else f"keeps {who} within"
        remedy = f". A longer {name}{f' for {who}' * (not is_every)} allows a plan"
        yield Rule(
            f"{demand} the {name} of {size}", remedy, functools.partial(_lifted, name=name, ids=ids)
        )


def _without_rescues(instance: Instance) -> Instance:
    return instance.replace(rules=instance.rules.replace(rescue=False))


def _without_budget(instance: Instance) -> Instance:
    factor = max(1.0, instance.demand / min(own.e_max for own in instance.equipment))
    return instance.replace(
        chargers=[replace(c, e_max=c.e_max and factor * c.e_max) for c in instance.chargers],
        e_max=factor * instance.e_max,
        theta=instance.theta / factor,
        rules=instance.rules.replace(travel_in_budget=False),
    )


def _lifted(instance: Instance, name: str, ids: list[str]) -> Instance:
    """Without the period or the range of these chargers."""
    chargers, timing = [], instance.timing
    for charger, own in zip(instance.chargers, instance.equipment, strict=True):
        limit = getattr(own, name)
        change: dict[str, Any] = {name: None if charger.id in ids or limit == math.inf else limit}
        chargers.append(replace(charger, **change))
    timing = timing.replace(period=None) if timing and name == "period" else timing
    return instance.replace(chargers=chargers, timing=timing)


def _without_deadlines(instance: Instance) -> Instance:
    return instance.replace(timing=instance.timing and instance.timing.replace(horizon=0))
