"""Proofs of infeasibility that need only arithmetic, worded in the user's terms."""

import math

import numpy as np

from ceem_mc.ground.wording import counted
from ceem_mc.models.obstacles import LoneTrips, Obstacle, last_obstacles, seconds_in_words
from ceem_mc.models.totals import required_charging
from ceem_mc.problem.kinds import Kind
from ceem_mc.problem.metric import Metric
from ceem_mc.problem.reachability import a_way, named_sensors
from ceem_mc.problem.route_rules import Part, best_spend, is_affordable
from ceem_mc.problem.scaled import Floats, Ints, Scaled, out_and_back

# A cause names the limits of so many kinds of charger.
_MOST_KINDS_NAMED = 6
TRY_DEATHS = ". To save as many sensors as can be saved, use --objective deaths"


def evident_cause(scaled: Scaled) -> str | None:
    """Why the instance has no plan, or None if these checks cannot tell."""
    cause = _first_cause(scaled)
    if cause is None or not _has_deadlines(scaled):
        return cause
    # A cause that holds even if sensors may die comes first, as the advice would not cure it.
    regardless = _first_cause(Scaled.of(scaled.instance.replace(objective="deaths")))
    return regardless or cause + TRY_DEATHS


def plain_cause(scaled: Scaled) -> str | None:
    """Without a user's additions, whose limits a cause would word as the instance's own."""
    return evident_cause(Scaled.of(scaled.instance.plain) if scaled.added else scaled)


def _has_deadlines(scaled: Scaled) -> bool:
    return bool(scaled.must_save and scaled.threatened.any())


def _first_cause(scaled: Scaled) -> str | None:
    instance, cut_off = scaled.instance, scaled.unreachable
    if stranded := cut_off[scaled.required[cut_off]].tolist():
        why = "which must be saved" if _has_deadlines(scaled) else "in need of rescue"
        return f"no station has {a_way(instance)} to {named_sensors(instance, stranded)}, {why}"
    if not scaled.most.any():
        which = " that a station can reach" if len(cut_off) else ""
        return f"every sensor{which} is full, so there is nothing to charge"
    if scaled.few_kinds is not scaled.kinds:
        # Those below could not name the charger.
        return _battery_cause(scaled) or _rescue_cause(scaled)
    trips = [LoneTrips(scaled, kind, scaled.must_save) for kind in scaled.kinds]
    return (
        _battery_cause(scaled)
        or _lone_cause(scaled, trips)
        or _rescue_cause(scaled)
        or _empty_cause(scaled, trips)
        or _floor_cause(scaled)
        or _work_cause(scaled, trips)
    )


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


def _battery_cause(scaled: Scaled) -> str | None:
    instance = scaled.instance
    below = (sensor for sensor in instance.threatened if sensor.remaining < instance.e_dead)
    if scaled.must_save and (dead := next(below, None)):
        return f"sensor {dead.id} starts below e_dead = {instance.e_dead:.6g}{TRY_DEATHS}"
    if not (small := np.flatnonzero(scaled.least * scaled.unit > scaled.room)).size:
        return None
    sensor, horizon = instance.sensors[small[0]], instance.horizon
    if scaled.must_save and scaled.threatened[small[0]]:
        above = f" above e_dead = {instance.e_dead:.6g}" * bool(instance.e_dead)
        return (
            f"sensor {sensor.id} uses {(sensor.rate or 0) * horizon:.6g} by the horizon of "
            f"{seconds_in_words(scaled, horizon)}, but holds only "
            f"{sensor.capacity - instance.e_dead:.6g}{above}"
        )
    return (
        f"sensor {sensor.id} must be brought up to e_low = {instance.e_low:.6g}, "
        f"but holds only {sensor.capacity:.6g}"
    )


def _lone_cause(scaled: Scaled, trips: list[LoneTrips]) -> str | None:
    """A sensor that must be served, and that no charger can serve even by itself."""
    obstacles = np.where(scaled.required, last_obstacles(trips), Obstacle.NONE)
    if (first := obstacles.min()) == Obstacle.NONE:
        return None
    blocked = np.flatnonzero(obstacles == first)
    urgency = -trips[0].seconds if first == Obstacle.PERIOD else scaled.stops.deadline
    index = blocked[urgency[blocked].argmin()]
    causes = [each.obstacle_in_words(index) for each in trips[:_MOST_KINDS_NAMED]]
    if unnamed := len(trips) - len(causes):
        causes.append(f"{counted(unnamed, 'other kind')} of charger cannot serve it either")
    if first == Obstacle.DEADLINE and len(blocked) > 1:
        causes.append(
            f"{counted(len(blocked) - 1, 'other sensor')} cannot be reached in time either"
        )
    return "; ".join(causes)


def _all_e_max(scaled: Scaled) -> str:
    return "m·e_max" if len(scaled.kinds) == 1 else "Σ e_max"


def _rescue_cause(scaled: Scaled) -> str | None:
    need, fleet = scaled.least.sum() * scaled.unit, math.fsum(scaled.instance.arrays().e_max)
    if need <= fleet:
        return None
    which = f"in Charging Status need {need:.6g} to reach e_low"
    if _has_deadlines(scaled):
        which = f"that must be saved or rescued need {need:.6g}"
    return (
        f"the {scaled.required.sum()} sensors {which}, but the chargers hold "
        f"{_all_e_max(scaled)} = {fleet:.6g}"
    )


def _empty_cause(scaled: Scaled, trips: list[LoneTrips]) -> str | None:
    """No charger can get to any sensor with room, and then charge it."""
    instance, takers, causes = scaled.instance, scaled.most > 0, []
    reached = min(scaled.chargers, np.count_nonzero(takers))
    for each in trips:
        (chargers, limits, clock, *_), shortest = each.kind, each.length[takers].min()
        own, moving = instance.equipment[chargers[0]], each.kind.moving(shortest)
        whose = f" of charger {instance.chargers[chargers[0]].id}" * (len(trips) > 1)
        if shortest >= scaled.ways.far:
            continue
        if moving > limits.longest:
            limit = instance.units.spoken("length", own.range)
            causes.append(f"no sensor with room is within the range{whose}, which is {limit}")
        elif reached * best_spend(limits, Part(moving, math.inf, 0.0)) <= scaled.negligible:
            e_max = f"e_max = {own.e_max:.6g}{whose}"
            causes.append(f"{e_max} does not pay for the travel to any sensor with room")
        elif scaled.is_timed and (quickest := each.seconds[takers].min()) > clock.period:
            causes.append(
                f"a {'round ' * each.kind.returns}trip to any sensor with room takes at least "
                f"{seconds_in_words(scaled, quickest)}, but the period{whose} is "
                f"{seconds_in_words(scaled, own.period)}"
            )
        else:
            return None
    return "; ".join(causes[:_MOST_KINDS_NAMED])


def _floor_cause(scaled: Scaled) -> str | None:
    if not scaled.has_floor:
        return None
    instance, working = scaled.instance, int(np.count_nonzero(scaled.limits.floor))
    if instance.demand < scaled.limits.floor.sum() * scaled.unit:
        fleet = math.fsum(instance.arrays().e_max)
        floors = _all_e_max(scaled).replace("e_max", "theta·e_max")
        return (
            f"the sensors can take {instance.demand:.6g} in all, but the floor makes "
            f"{counted(scaled.chargers, 'charger')} spend {floors} = {instance.theta * fleet:.6g}. "
            "The largest theta that this demand allows is "
            f"{math.floor(instance.demand / fleet * 1e6) / 1e6:g}"
        )
    if (takers := int(np.count_nonzero(scaled.most))) < working:
        return (
            f"the floor makes each of {working} chargers charge a sensor of its own, but only "
            f"{takers} can take a charge. Use theta = 0 or fewer chargers"
        )
    own_causes = (_own_floor_cause(scaled, kind) for kind in scaled.kinds if kind.limits.floor)
    return _island_cause(scaled) or next(filter(None, own_causes), None)


def _island_cause(scaled: Scaled) -> str | None:
    """Chargers that have a way to the same sensors must all meet the floor from those."""
    if scaled.ways.far == math.inf:
        return None
    instance, m = scaled.instance, scaled.chargers
    has_way = scaled.can_reach(np.arange(m)[:, None], scaled.sensor_sites)
    islands, island_of = np.unique(has_way, axis=0, return_inverse=True)
    for island, sensors in enumerate(islands):
        room, chargers = scaled.most[sensors].sum(), np.flatnonzero(island_of == island)
        if len(chargers) < m and room < scaled.limits.floor[chargers].sum() * (1 - 1e-9):
            floors = instance.theta * instance.arrays().e_max[chargers].sum()
            return (
                f"charger {instance.chargers[chargers[0]].id} has {a_way(instance)} only to "
                f"sensors that can take {room * scaled.unit:.6g} in all, but the floor makes the "
                f"chargers there spend {floors:.6g}. Lower theta"
            )
    return None


def _own_floor_cause(scaled: Scaled, kind: Kind) -> str | None:
    """A charger that cannot spend its floor even at its nearest sensor."""
    instance, takers, (pace, dwell, period) = scaled.instance, scaled.most > 0, kind.clock
    own, sensors = instance.equipment[kind.chargers[0]], np.flatnonzero(takers)
    floor, length = instance.theta * own.e_max, _nearest_trips(scaled, kind, scaled.ways, sensors)
    name, moving = instance.chargers[kind.chargers[length.argmax()]].id, kind.moving(length.max())
    if moving > kind.limits.longest:
        return (
            f"the floor makes charger {name} work, but no sensor with room is within its range of "
            f"{instance.units.spoken('length', own.range)}. Use theta = 0"
        )
    if scaled.travel_in_budget and not is_affordable(kind.limits, Part(moving, 0.0, 0.0)):
        return (
            f"charger {name} needs {moving * scaled.unit:.6g} to reach its nearest sensor, which "
            f"leaves less than its floor of {floor:.6g} from e_max = {own.e_max:.6g}"
        )
    if period == math.inf:
        return None
    seconds = pace * _nearest_trips(scaled, kind, scaled.times, sensors)
    seconds += scaled.stops.service[takers].min() + dwell * kind.limits.floor
    if seconds.max() <= period:
        return None
    return (
        f"charger {instance.chargers[kind.chargers[seconds.argmax()]].id} needs at least "
        f"{seconds_in_words(scaled, seconds.max())} to reach a sensor"
        f"{',' if kind.returns else ' and'} spend its floor of {floor:.6g}"
        f"{' and return' * kind.returns}, but the period is "
        f"{seconds_in_words(scaled, own.period)}. Lower theta"
    )


def _nearest_trips(scaled: Scaled, kind: Kind, legs: Metric, sensors: Ints) -> Floats:
    """For each of the kind's chargers, the least sum of legs on a route to any of these."""
    stations = scaled.sensors + kind.chargers
    if legs.is_symmetric:
        return legs.reach(stations, sensors) * (1 + kind.returns)
    return np.asarray(out_and_back(kind, legs, stations, sensors).min(axis=1))


def _work_cause(scaled: Scaled, trips: list[LoneTrips]) -> str | None:
    """All that must be done does not fit in the chargers' periods together."""
    (_, dwell, period), required = scaled.loosest.clock, scaled.required
    if period == math.inf:
        return None
    ways = np.min([each.seconds_under_way for each in trips], axis=0)
    work = max(ways[scaled.most > 0].min(), ways[required].max(initial=0.0))
    work += scaled.stops.service[required].sum() + dwell * required_charging(scaled)
    if work <= (in_all := scaled.clocks.period.sum()):
        return None
    limit = f"the period is {seconds_in_words(scaled, period)}, which gives"
    limit = limit if len(trips) == 1 else "their periods give"
    return (
        f"the charging, service and travel that the rules require take at least "
        f"{seconds_in_words(scaled, work)}, but {limit} "
        f"{counted(scaled.chargers, 'charger')} {seconds_in_words(scaled, in_all)} in all"
    )
