"""Proofs of infeasibility that need only arithmetic, worded in the user's terms."""

import math

import numpy as np

from ceem_mc.ground.wording import counted
from ceem_mc.problem.reachability import named_sensors
from ceem_mc.problem.route_rules import Part, best_spend, counted_length, is_affordable
from ceem_mc.problem.scaled import Floats, Scaled


def evident_cause(scaled: Scaled) -> str | None:
    """Why the instance has no plan, or None if these checks cannot tell."""
    cut_off = scaled.unreachable
    if stranded := cut_off[scaled.required[cut_off]].tolist():
        return (
            f"no station has a way to {named_sensors(scaled.instance, stranded)}, in need of rescue"
        )
    if not scaled.most.any():
        which = " that a station can reach" if len(cut_off) else ""
        return f"every sensor{which} is full, so there is nothing to charge"
    return _rescue_cause(scaled) or _floor_cause(scaled)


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
        "energy on charging. Lower theta"
    )


def searched_cause(scaled: Scaled) -> str:
    """What to say when only the search through all assignments showed that none works."""
    instance, demands, remedies = scaled.instance, [], []
    if instance.theta > 0:
        floor = instance.theta * instance.e_max
        demands.append(f"gives every charger its floor of theta·e_max = {floor:.6g}")
        remedies.append("a lower theta")
    if scaled.required.any():
        demands.append("covers every rescue")
        remedies.append("more energy (e_max) for the rescues")
    travel = ", travel included" if instance.rules.travel_in_budget else ""
    demands.append(f"keeps each charger within e_max = {instance.e_max:.6g}{travel}")
    if scaled.metric.far < math.inf:
        demands.append("uses only the ways that there are")
    advice = f". Try {' or '.join(remedies)}" if remedies else ""
    return (
        f"no way of sharing out the sensors, each to one charger, {' and '.join(demands)}{advice}"
    )


def _travel_bill(scaled: Scaled) -> Floats:
    """For each sensor, the least that reaching it takes out of a budget."""
    return np.asarray(counted_length(scaled.limits, scaled.station_reach * scaled.legs_per_trip))


def _rescue_cause(scaled: Scaled) -> str | None:
    instance, bill = scaled.instance, _travel_bill(scaled)
    trips, no_floor = Part(bill, scaled.most, scaled.least), scaled.limits._replace(floor=0.0)
    is_within_reach = is_affordable(no_floor, trips)
    for index in np.flatnonzero(scaled.required).tolist():
        sensor = instance.sensors[index]
        if scaled.least[index] * scaled.unit > scaled.room[index]:
            return (
                f"sensor {sensor.id} must be brought up to e_low = {instance.e_low:.6g}, "
                f"but holds only {sensor.capacity:.6g}"
            )
        if not is_within_reach[index]:
            need = scaled.need[index]
            travel = f" and {bill[index] * scaled.unit:.6g} of travel" if bill[index] else ""
            return (
                f"rescuing sensor {sensor.id} takes {need:.6g} of charging{travel}, "
                f"but a charger holds e_max = {instance.e_max:.6g}"
            )
    need, fleet = scaled.least.sum() * scaled.unit, scaled.chargers * instance.e_max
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
    island = scaled.metric.island
    for label, count in zip(
        *np.unique(island[scaled.station_sites], return_counts=True), strict=True
    ):
        room = scaled.most[island[: scaled.sensors] == label].sum()
        if count < m and room < count * scaled.floor * (1 - 1e-9):
            charger = instance.chargers[int((island[scaled.station_sites] == label).argmax())]
            return (
                f"charger {charger.id} has a way only to sensors that can take "
                f"{room * scaled.unit:.6g} in all, but the floor makes the chargers there spend "
                f"{count * floor:.6g}. Lower theta"
            )
    if scaled.travel_in_budget:
        nearest = scaled.metric.reach(scaled.station_sites, np.flatnonzero(scaled.most))
        for charger, reach in zip(instance.chargers, nearest, strict=True):
            trip = reach * scaled.legs_per_trip
            if not is_affordable(scaled.limits, Part(trip, 0.0, 0.0)):
                return (
                    f"charger {charger.id} needs {trip * scaled.unit:.6g} to reach its nearest "
                    f"sensor, which leaves less than its floor of {floor:.6g} from e_max = "
                    f"{instance.e_max:.6g}"
                )
    return None
