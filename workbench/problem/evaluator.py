"""The one evaluator. It works from the instance's own numbers and shares no code with a solver."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ceem_mc.ground.errors import InputError
from ceem_mc.problem.added.checking import terms_of, verdict, without_repeats
from ceem_mc.problem.added.statement import Additions
from ceem_mc.problem.course import Course
from ceem_mc.problem.instance import Instance, check_instance
from ceem_mc.problem.plan import Plan, Route, Stop
from ceem_mc.problem.result import Result, Violation
from ceem_mc.problem.sites import Charger, Sensor
from ceem_mc.problem.timetable import Judge, Spending, Trip, trip_of
from ceem_mc.problem.travel import Site, leg_measure, time_measure

ENERGY_TOLERANCE = 1e-6
# As a share of the range.
RANGE_TOLERANCE = 1e-6


def energy_tolerance(instance: Instance) -> float:
    """Energy rules hold within this. A plan that charges no more is empty, and a sensor with no
    more room is full. The demand of continuous operation includes all that is used by the horizon.
    """
    demand = instance.demand
    if instance.is_continuous:
        drain = math.fsum(sensor.rate or 0.0 for sensor in instance.sensors)
        demand += instance.loss_factor * drain * instance.horizon
    return ENERGY_TOLERANCE * min(instance.e_max, demand)


def evaluate(instance: Instance, plan: object) -> Result:
    """Score a plan (or a result, or a mapping with "routes") and name each rule that it breaks."""
    check_instance(instance)
    checked = Plan.of(plan)
    if instance.is_continuous:
        return _evaluate_schedule(instance, checked)
    result = _evaluate_round(instance, checked)
    return _with_additions(instance, instance.additions, result) if instance.additions else result


def _with_additions(instance: Instance, additions: Additions, result: Result) -> Result:
    """Bounds are for plans that stop at a sensor once, and a repeated stop could evade a
    constraint. So such a plan is judged both as it is and without its repeats, by the worse.
    """
    walked = Plan.of(result)
    versions, direct = [result], without_repeats(walked)
    if any(a.path != b.path for a, b in zip(walked.routes, direct.routes, strict=True)):
        versions.append(_evaluate_round(instance, direct))
    verdicts = []
    for each in versions:
        plan, saved = Plan.of(each), {sensor.id for sensor in instance.threatened} - {*each.dead}
        terms = terms_of(plan, spending(instance, plan), saved, len(each.dead))
        verdicts.append(verdict(additions, terms, energy_tolerance(instance)))
    if additions.value:
        sense = instance.aim.sense
        result = result.replace(value=sense * min(sense * each.value for each in verdicts))
    broken = verdicts[0].violations or [
        replace(each, message=f"without the repeated stops, {each.message}")
        for each in verdicts[-1].violations
    ]
    if not broken:
        return result
    return result.replace(status="violating", violations=(*result.violations, *broken))


def _evaluate_round(instance: Instance, checked: Plan) -> Result:
    if not instance.clock and any(route.seconds is not None for route in checked.routes):
        checked = Plan([Route(r.charger, r.path, r.energy) for r in checked.routes])
    spent, impassable = _spending_and_dead_ends(instance, checked)
    charging, moving = _totals(spent)
    tolerance = energy_tolerance(instance)
    violations = [
        *impassable,
        *_sensor_violations(instance, checked, tolerance),
        *_charger_violations(instance, spent, tolerance),
    ]
    # The tolerance lets a full sensor be given a little, but that charges nothing either.
    is_empty = charging <= tolerance or tolerance == 0
    if is_empty:
        crumb = f" but a negligible {charging:.3g}" if charging > 0 else ""
        violations.append(Violation("empty", f"the plan charges nothing{crumb}"))
    trips, deaths = [each.trip for each in spent if each.trip], []
    if timing := instance.clock:
        judge = Judge(instance, timing, tolerance)
        deaths, checked = list(judge.deaths(trips)), _with_times(checked, trips)
        violations += [
            *judge.late_returns(trips),
            *(deaths if instance.objective != "deaths" else ()),
        ]
    values = {
        "efficiency": 0.0 if is_empty or impassable else charging / (charging + moving),
        "travel": moving,
        "charge": charging,
        "deaths": len(deaths),
        "makespan": max((trip.seconds for trip in trips), default=0.0),
    }
    dead = [str(death.sensor) for death in deaths]
    return _scored(instance, checked, spent, violations, values, dead)


def _evaluate_schedule(instance: Instance, plan: Plan) -> Result:
    course = course_of(instance, plan)
    charging, moving = _totals(course.spent)
    values = {
        "efficiency": charging and charging / (charging + moving),
        "deaths": len(course.deaths),
        "lifetime": min(course.deaths.values(), default=instance.horizon),
    }
    visits = {each.charger: each.trip.stops for each in course.spent if each.trip}

    def as_followed(route: Route) -> Route:
        pairs = zip(route.as_stops, visits[route.charger], strict=True)
        stops = [Stop(stop.at, visit.energy, stop.wait, visit.arrival) for stop, visit in pairs]
        return Route(route.charger, stops=stops)

    followed = Plan(list(map(as_followed, plan.routes)))
    return _scored(instance, followed, course.spent, course.violations, values, course.deaths)


def _totals(spent: Sequence[Spending]) -> tuple[float, float]:
    return math.fsum(each.charging for each in spent), math.fsum(each.moving for each in spent)


def _scored(
    instance: Instance,
    plan: Plan,
    spent: Sequence[Spending],
    violations: Sequence[Violation],
    values: Mapping[str, float],
    dead: Iterable[str],
) -> Result:
    charging, moving = _totals(spent)
    return Result.on(
        instance,
        method="check",
        status="violating" if violations else "feasible",
        plan=plan,
        efficiency=values["efficiency"],
        charging_energy=charging,
        moving_energy=moving,
        violations=tuple(violations),
        value=values.get(instance.aim.name),
        dead=tuple(dead),
    )


def _with_times(plan: Plan, trips: list[Trip]) -> Plan:
    times = {t.charger: (tuple(stop.arrival for stop in t.stops), t.seconds) for t in trips}
    return Plan([Route(r.charger, r.path, r.energy, *times[r.charger]) for r in plan.routes])


def spending(instance: Instance, plan: Plan) -> tuple[Spending, ...]:
    """What each of the instance's chargers spends, idle ones included."""
    if instance.is_continuous:
        return course_of(instance, plan).spent
    return _spending_and_dead_ends(instance, plan)[0]


def course_of(instance: Instance, plan: Plan) -> Course:
    """Of a schedule, in continuous operation."""
    stops = [route.as_stops for route in routes_of(instance, plan)]
    return Course(instance, stops, energy_tolerance(instance))


def routes_of(instance: Instance, plan: Plan) -> list[Route]:
    """One for each charger, in order. A plan for another instance is refused."""
    sensors = {sensor.id for sensor in instance.sensors}
    routes = {charger.id: Route(charger.id) for charger in instance.chargers}
    for route in plan.routes:
        if route.charger not in routes:
            raise InputError(f"the plan names an unknown charger {route.charger!r}")
        if route.stops and not instance.is_continuous:
            raise InputError(
                "the plan is a schedule, but the instance is a round; add --continuous"
            )
        for sensor in (*route.path, *route.energy):
            if sensor not in sensors:
                raise InputError(f"route of {route.charger!r} names an unknown sensor {sensor!r}")
        routes[route.charger] = route
    return list(routes.values())


def _spending_and_dead_ends(
    instance: Instance, plan: Plan
) -> tuple[tuple[Spending, ...], list[Violation]]:
    """A leg with no way adds no travel. It breaks the rule `visit`."""
    sensors = {sensor.id: sensor for sensor in instance.sensors}
    length_of, seconds_of = leg_measure(instance), time_measure(instance)
    spent, dead_ends, timing = [], list[Violation](), instance.clock
    fleet = zip(instance.chargers, instance.equipment, routes_of(instance, plan), strict=True)
    for charger, own, route in fleet:
        legs = _legs(instance, charger, [sensors[stop] for stop in route.path])
        lengths, seconds = [], []
        for start, end in legs:
            length = length_of(start, end)
            time = seconds_of(start, end) if seconds_of else length / own.speed
            has_way = max(length, time) < math.inf
            lengths.append(length if has_way else 0.0)
            seconds.append(time if has_way else 0.0)
            if not has_way and not (dead_ends and dead_ends[-1].charger == charger.id):
                message = f"{charger.id} has no way from {start.id} to {end.id}"
                dead_ends.append(Violation("visit", message, charger.id, end.id))
        distance = math.fsum(lengths)
        moving = own.beta * distance + own.launch * bool(route.path)
        trip = trip_of(timing, own, sensors, route, seconds) if timing else None
        spent.append(Spending(charger.id, math.fsum(route.energy.values()), moving, distance, trip))
    return tuple(spent), dead_ends


def _legs(instance: Instance, station: Charger, stops: list[Sensor]) -> list[tuple[Site, Site]]:
    if instance.rules.travel == "star":
        return [(station, stop) for stop in dict.fromkeys(stops)]
    walk: list[Site] = [station, *stops, station] if station.returns else [station, *stops]
    return list(itertools.pairwise(walk))


def _sensor_violations(instance: Instance, plan: Plan, tolerance: float) -> Iterator[Violation]:
    charges: defaultdict[str, dict[str, float]] = defaultdict(dict)
    attended = set()
    for route in plan.routes:
        charger, on_path = route.charger, set(route.path)
        for sensor, amount in route.energy.items():
            if amount < -tolerance:
                message = f"{charger} spends a negative amount, {amount:.6g}, on {sensor}"
                yield Violation("capacity", message, charger, sensor, -amount)
            if amount > 0:
                charges[sensor][charger] = amount
            if sensor in on_path:
                attended.add(sensor)
            elif amount > 0:
                message = f"{charger} spends {amount:.6g} on {sensor}, which is not on its path"
                yield Violation("visit", message, charger, sensor, amount)
    for each in instance.sensors:
        yield from _battery_violations(
            instance, each, charges.get(each.id, {}), each.id in attended, tolerance
        )


def _battery_violations(
    instance: Instance, sensor: Sensor, charges: dict[str, float], attended: bool, tolerance: float
) -> Iterator[Violation]:
    k = instance.alpha if instance.rules.loss == "charger" else 1.0
    total = math.fsum(charges.values())
    if len(charges) > 1:
        message = f"{sensor.id} is charged by {' and '.join(charges)}"
        yield Violation("one-charger", message, sensor=sensor.id)
    room = k * (sensor.capacity - sensor.remaining)
    if total > room + tolerance:
        message = f"{sensor.id} is given {total:.6g}, {total - room:.6g} more than it can take"
        yield Violation("capacity", message, sensor=sensor.id, amount=total - room)
    if instance.rules.rescue and sensor.remaining <= instance.e_low:
        need = k * (instance.e_low - sensor.remaining)
        # A sensor exactly at e_low needs no energy, but still needs its stop.
        if total < need - tolerance or not (charges or attended):
            given = f"is given {total:.6g}" if charges else "is not charged"
            message = f"{sensor.id} is in Charging Status and {given}; it needs {need:.6g}"
            yield Violation("rescue", message, sensor=sensor.id, amount=need - total)


def _charger_violations(
    instance: Instance, spent: tuple[Spending, ...], tolerance: float
) -> Iterator[Violation]:
    counts_travel = instance.rules.travel_in_budget
    for each, own in zip(spent, instance.equipment, strict=True):
        floor = instance.theta * own.e_max
        if (short := floor - each.charging) > tolerance:
            message = (
                f"{each.charger} spends {each.charging:.6g} on charging, "
                f"{short:.6g} short of the floor of {floor:.6g}"
            )
            yield Violation("floor", message, each.charger, amount=short)
        total = each.charging + (each.moving if counts_travel else 0.0)
        if (excess := total - own.e_max) > tolerance:
            message = (
                f"{each.charger} spends {total:.6g} on charging"
                f"{' and moving' if counts_travel else ''}, "
                f"{excess:.6g} above e_max of {own.e_max:.6g}"
            )
            yield Violation("budget", message, each.charger, amount=excess)
        if (beyond := each.distance - own.range) > RANGE_TOLERANCE * own.range:
            message = (
                f"{each.charger} travels {each.distance:.6g}, "
                f"{beyond:.6g} beyond its range of {own.range:.6g}"
            )
            yield Violation("range", message, each.charger, amount=beyond)
