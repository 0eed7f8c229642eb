"""The evaluator's check of additions. It shares no code with the rows that solvers get."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ceem_mc.problem.added.statement import COUNTS, ENERGIES, ONE, Additions, Row, Term, Values
from ceem_mc.problem.plan import Plan, Route
from ceem_mc.problem.result import CUSTOM_RULE, Violation
from ceem_mc.problem.timetable import Spending

# As shares: of a measured term, and for the rounding of a sum.
_TOLERANCE, _ROUNDING = 1e-6, 1e-12


class Verdict(NamedTuple):
    """`value` is that of the user's own objective, if there is one."""

    violations: list[Violation]
    value: float


def terms_of(plan: Plan, spent: Sequence[Spending], saved: Collection[str], dead: int) -> Values:
    """Those that are not 0. A leg that is travelled twice counts twice."""
    terms: dict[Term, float] = defaultdict(float, {ONE: 1, ("dead",): dead})
    for route in filter(lambda route: route.path, plan.routes):
        j, path = route.charger, route.path
        terms |= {("works", j): 1, ("first", j, path[0]): 1, ("last", j, path[-1]): 1}
        for i in set(path):
            terms["g", j, i], terms["e", j, i] = 1, route.energy.get(i, 0.0)
            terms["saved", j, i] = i in saved and i in route.energy
        for u, v in itertools.pairwise(path):
            for term in (("arc", j, u, v), ("x", j, u, v), ("x", j, v, u)):
                terms[term] += 1
        for end in (path[0], path[-1]):
            terms[("link" if len(path) > 1 else "shuttle"), j, end] += 1 if path[1:] else 0.5
    for each in spent:
        j = each.charger
        terms["charging_energy", j], terms["moving_energy", j] = each.charging, each.moving
        terms["travel_distance", j] = each.distance
        if each.trip:
            terms["seconds", j] = each.trip.seconds
            terms["makespan",] = max(terms["makespan",], each.trip.seconds)
            for stop, following in itertools.zip_longest(each.trip.stops, each.trip.stops[1:]):
                leg = ("leave", stop.sensor, following.sensor) if following else None
                terms[leg or ("leave_for_home", stop.sensor)] = stop.departure
    return terms


def without_repeats(plan: Plan) -> Plan:
    """Each sensor keeps one stop: the first of the charger that charges it."""
    keeper = {stop: route.charger for route in plan.routes for stop in route.path}
    keeper |= {stop: route.charger for route in plan.routes for stop in route.energy}
    keeper |= {i: r.charger for r in plan.routes for i, amount in r.energy.items() if amount > 0}

    def direct(route: Route) -> Route:
        path = [stop for stop in dict.fromkeys(route.path) if keeper[stop] == route.charger]
        return Route(route.charger, path, route.energy)

    return Plan(list(map(direct, plan.routes)))


def verdict(additions: Additions, terms: Values, energy_tolerance: float) -> Verdict:
    violations, with_unknowns, eased = [], [], []
    for row in additions.rows:
        leeway = _leeway(row, terms, energy_tolerance)
        if additions.has_unknowns(row):
            with_unknowns.append(row)
            eased.append(row._replace(lower=row.lower - leeway, upper=row.upper + leeway))
        elif not row.lower - leeway <= (total := _total(row, terms)) <= row.upper + leeway:
            violations.append(_violation(row, total))
    own = additions.settle(additions, with_unknowns, terms)
    if own is None and (own := additions.settle(additions, eased, terms)) is None:
        violations += map(_unsettled, _conflicting(additions, eased, terms))
    value = additions.value and _total(additions.value, {**terms, **(own or {})})
    return Verdict(violations, value or 0.0)


def _total(row: Row, terms: Values) -> float:
    linear = math.fsum(row.terms[term] * terms[term] for term in row.terms.keys() & terms.keys())
    return linear + (row.curve.of(lambda term: terms.get(term, 0.0)) if row.curve else 0.0)


def _leeway(row: Row, terms: Values, energy_tolerance: float) -> float:
    """By how much the tolerances of its measured terms can move it."""
    sides = [abs(side) for side in (row.lower, row.upper) if math.isfinite(side)]
    leeway = _TOLERANCE * max([*sides, 1e-3]) if row.curve else 0.0
    for term in row.terms.keys() & terms.keys():
        own = abs(terms[term]) * (_ROUNDING if term[0] in (*COUNTS, *ONE) else _TOLERANCE)
        # The whole tolerance would let the least plan that is not empty pass for one that is.
        leeway += abs(row.terms[term]) * (own + (term[0] in ENERGIES) * energy_tolerance / 10)
    return leeway


def _violation(row: Row, total: float) -> Violation:
    if math.isnan(total):
        return Violation(CUSTOM_RULE, f"{row.name} has no value here", component=row.component)
    amount, how = max((row.lower - total, "falls short"), (total - row.upper, "is exceeded"))
    message = f"{row.name} {how} by {amount:.6g}"
    return Violation(CUSTOM_RULE, message, amount=amount, component=row.component)


def _unsettled(component: str) -> Violation:
    message = f"{component} holds at no value of the added variables"
    return Violation(CUSTOM_RULE, message, component=component)


def _conflicting(additions: Additions, rows: Sequence[Row], terms: Values) -> list[str]:
    """Each component is dropped for good if the others still cannot hold together."""
    for component in dict.fromkeys(row.component for row in rows):
        others = [row for row in rows if row.component != component]
        rows = others if additions.settle(additions, others, terms) is None else rows
    return list(dict.fromkeys(row.component for row in rows))
