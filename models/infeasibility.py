"""Proofs of infeasibility that need only arithmetic, worded in the user's terms."""

import math

import numpy as np

from ceem_mc.ground.wording import counted
from ceem_mc.models.totals import least_moving, required_charging
from ceem_mc.problem.reachability import named_sensors
from ceem_mc.problem.route_rules import Part, best_spend, counted_length, is_affordable
from ceem_mc.problem.scaled import Floats, Ints, Scaled

TRY_DEATHS = ". To save as many sensors as can be saved, use --objective deaths"


def evident_cause(scaled: Scaled) -> str | None:
    """Why the instance has no plan, or None if these checks cannot tell."""
    cause = _first_cause(scaled)
    if cause is None or not _has_deadlines(scaled):
        return cause
    # A cause that holds even if sensors may die comes first, as the advice would not cure it.
    regardless = _first_cause(Scaled.of(scaled.instance.replace(objective="deaths")))
    return regardless or cause + TRY_DEATHS


def _has_deadlines(scaled: Scaled) -> bool:
    return bool(scaled.must_save and scaled.threatened.any())


def _a_way(scaled: Scaled) -> str:
    return "a round trip" if scaled.instance.is_one_way and not scaled.star else "a way"


def _first_cause(scaled: Scaled) -> str | None:
    instance, cut_off = scaled.instance, scaled.unreachable
    if stranded := cut_off[scaled.required[cut_off]].tolist():
        why = "which must be saved" if _has_deadlines(scaled) else "in need of rescue"
        return f"no station has {_a_way(scaled)} to {named_sensors(instance, stranded)}, {why}"
    if not scaled.most.any():
        which = " that a station can reach" if len(cut_off) else ""
        return f"every sensor{which} is full, so there is nothing to charge"
    cause = _rescue_cause(scaled) or _floor_cause(scaled)
    if cause is None and scaled.is_timed:
        return _deadline_cause(scaled) or _period_cause(scaled)
    return cause


def travel_cause(scaled: Scaled, lowest_cost: float) -> str | None:
    """Whether a proven bound on the cost forces so much travel that the floor is out of reach."""
    instance, charging = scaled.instance, scaled.most_charging
    # Even a plan that charges the most must move this much, or it would cost less.
    moving = scaled.objective.linear_form(lowest_cost).most_moving(charging)
    allowed = charging / (charging + moving) if 0 < moving < math.inf else 1.0
    if not instance.rules.travel_in_budget or instance.theta <= allowed + 1e-5:
        return None
    return (
        f"travel is paid from e_max, and no plan that meets the floor of theta = "
        f"{instance.theta:.6g} can spend more than {math.ceil(allowed * 1e5) / 1e5:g} of its "
        f"energy on charging. Lower theta{TRY_DEATHS * _has_deadlines(scaled)}"
    )


def _shortest_trips(scaled: Scaled, origins: Ints, targets: Ints) -> Floats:
    """For each origin, the least that a route travels if it has that and one of the targets."""
    ways = scaled.ways
    if ways is scaled.metric:
        return ways.reach(origins, targets) * scaled.legs_per_trip
    both = ways.block(origins, targets) + ways.block(targets, origins).T
    return np.asarray(both.min(axis=1) * (scaled.legs_per_trip / 2))


def trips_to_sensors(scaled: Scaled) -> Floats:
    if scaled.ways is scaled.metric:
        return scaled.station_reach * scaled.legs_per_trip
    return _shortest_trips(scaled, scaled.sensor_sites, scaled.station_sites)


def _rescue_cause(scaled: Scaled) -> str | None:
    instance = scaled.instance
    bill = np.asarray(counted_length(scaled.limits, trips_to_sensors(scaled)))
    trips, no_floor = Part(bill, scaled.most, scaled.least), scaled.limits._replace(floor=0.0)
    is_within_reach = is_affordable(no_floor, trips)
    for index in np.flatnonzero(scaled.required).tolist():
        sensor = instance.sensors[index]
        is_saved = scaled.must_save and scaled.threatened[index]
        if scaled.least[index] * scaled.unit > scaled.room[index]:
            if is_saved and instance.timing:
                horizon = instance.timing.horizon
                return (
                    f"sensor {sensor.id} uses {(sensor.rate or 0) * horizon:.6g} by the horizon of "
                    f"{_time(scaled, horizon)}, but holds only {sensor.capacity:.6g}"
                )
            return (
                f"sensor {sensor.id} must be brought up to e_low = {instance.e_low:.6g}, "
                f"but holds only {sensor.capacity:.6g}"
            )
        if not is_within_reach[index]:
            need = scaled.need[index]
            travel = f" and {bill[index] * scaled.unit:.6g} of travel" if bill[index] else ""
            return (
                f"{'saving' if is_saved else 'rescuing'} sensor {sensor.id} takes {need:.6g} of "
                f"charging{travel}, but a charger holds e_max = {instance.e_max:.6g}"
            )
    need, fleet = scaled.least.sum() * scaled.unit, scaled.chargers * instance.e_max
    if need > fleet and _has_deadlines(scaled):
        return (
            f"the {scaled.required.sum()} sensors that must be saved or rescued need {need:.6g}, "
            f"but the chargers hold m·e_max = {fleet:.6g}"
        )
    if need > fleet:
        return (
            f"the {scaled.required.sum()} sensors in Charging Status need {need:.6g} to reach "
            f"e_low, but the chargers hold m·e_max = {fleet:.6g}"
        )
    reached = min(scaled.chargers, np.count_nonzero(scaled.most))
    spends = best_spend(scaled.limits, trips._replace(most=math.inf))
    if reached * spends[scaled.most > 0].max() <= scaled.negligible:
        return f"e_max = {instance.e_max:.6g} does not pay for the travel to any sensor with room"
    return None


def _floor_cause(scaled: Scaled) -> str | None:
    if scaled.floor == 0:
        return None
    instance = scaled.instance
    m, floor = scaled.chargers, instance.theta * instance.e_max
    if instance.demand < m * scaled.floor * scaled.unit:
        allowed = instance.demand / (m * instance.e_max)
        return (
            f"the sensors can take {instance.demand:.6g} in all, but the floor makes "
            f"{counted(m, 'charger')} spend m·theta·e_max = {m * floor:.6g}. The largest theta "
            f"that this demand allows is {math.floor(allowed * 1e6) / 1e6:g}"
        )
    takers = int(np.count_nonzero(scaled.most))
    if takers < m:
        return (
            f"the floor makes each of {m} chargers charge a sensor of its own, but only {takers} "
            "can take a charge. Use theta = 0 or fewer chargers"
        )
    if cause := _island_cause(scaled):
        return cause
    if scaled.travel_in_budget:
        trips = _shortest_trips(scaled, scaled.station_sites, np.flatnonzero(scaled.most))
        for charger, trip in zip(instance.chargers, trips, strict=True):
            if not is_affordable(scaled.limits, Part(trip, 0.0, 0.0)):
                return (
                    f"charger {charger.id} needs {trip * scaled.unit:.6g} to reach its nearest "
                    f"sensor, which leaves less than its floor of {floor:.6g} from e_max = "
                    f"{instance.e_max:.6g}"
                )
    return None


def _island_cause(scaled: Scaled) -> str | None:
    """Chargers that have a way to the same sensors must all meet the floor from those."""
    if scaled.ways.far == math.inf:
        return None
    instance, m = scaled.instance, scaled.chargers
    has_way = scaled.can_reach(np.arange(m)[:, None], scaled.sensor_sites)
    islands = np.unique(has_way, axis=0, return_index=True, return_counts=True)
    for sensors, first, count in zip(*islands, strict=True):
        room = scaled.most[sensors].sum()
        if count < m and room < count * scaled.floor * (1 - 1e-9):
            return (
                f"charger {instance.chargers[first].id} has {_a_way(scaled)} only to sensors that "
                f"can take {room * scaled.unit:.6g} in all, but the floor makes the chargers there "
                f"spend {count * instance.theta * instance.e_max:.6g}. Lower theta"
            )
    return None


def earliest_charging(scaled: Scaled) -> Floats:
    """The first second at which any charger can begin to charge each sensor."""
    way = scaled.station_reach
    if scaled.ways is not scaled.metric:
        has_way = scaled.can_reach(np.arange(scaled.chargers)[:, None], scaled.sensor_sites)
        out = scaled.ways.block(scaled.station_sites, scaled.sensor_sites)
        way = out.min(axis=0, where=has_way, initial=math.inf)
    return scaled.clock.pace * way + scaled.stops.service


def _deadline_cause(scaled: Scaled) -> str | None:
    if not _has_deadlines(scaled):
        return None
    service, deadline, begin = (
        scaled.stops.service,
        scaled.stops.deadline,
        earliest_charging(scaled),
    )
    if not (late := np.flatnonzero(begin > deadline)).size:
        return None
    index = late[deadline[late].argmin()]
    others = f"; {counted(len(late) - 1, 'other sensor')} cannot be reached in time either"
    return (
        f"{scaled.instance.sensors[index].id} dies at {_time(scaled, deadline[index])}, and the "
        f"nearest charger needs {_time(scaled, begin[index])}"
        f"{', service included' * bool(service[index])}{others * (len(late) > 1)}"
    )


def _period_cause(scaled: Scaled) -> str | None:
    instance, (pace, dwell, period), service = scaled.instance, scaled.clock, scaled.stops.service
    if period == math.inf:
        return None
    limit, takers = f"the period is {_time(scaled, period)}", np.flatnonzero(scaled.most)
    # No route with this sensor on it is home sooner.
    alone = pace * trips_to_sensors(scaled) + service + dwell * scaled.least
    if (late := np.flatnonzero(scaled.required & (alone > period))).size:
        index = late[alone[late].argmax()]
        verb = "save" if scaled.must_save and scaled.threatened[index] else "rescue"
        return (
            f"a round trip to {verb} sensor {instance.sensors[index].id} takes at least "
            f"{_time(scaled, alone[index])}, but {limit}"
        )
    if (quickest := alone[takers].min()) > period:
        takes = _time(scaled, quickest)
        return f"a round trip to any sensor with room takes at least {takes}, but {limit}"
    if scaled.floor > 0:
        trips = _shortest_trips(scaled, scaled.station_sites, takers)
        seconds = pace * trips + service[takers].min() + dwell * scaled.floor
        if seconds.max() > period:
            return (
                f"charger {instance.chargers[seconds.argmax()].id} needs at least "
                f"{_time(scaled, seconds.max())} to reach a sensor, spend its floor of "
                f"{instance.theta * instance.e_max:.6g} and return, but {limit}. Lower theta"
            )
    work = pace * least_moving(scaled) + service[scaled.required].sum()
    work += dwell * required_charging(scaled)
    if work > (in_all := scaled.chargers * period):
        return (
            f"the charging, service and travel that the rules require take at least "
            f"{_time(scaled, work)}, but {limit}, which gives "
            f"{counted(scaled.chargers, 'charger')} {_time(scaled, in_all)} in all"
        )
    return None


def _time(scaled: Scaled, seconds: float) -> str:
    return scaled.instance.units.spoken("time", float(seconds))
