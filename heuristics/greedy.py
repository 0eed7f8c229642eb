"""The field's two greedy baselines. Neither looks at theta."""

from typing import Literal

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.problem import Instance, Plan, Route
from ceem_mc.problem.route_rules import left_after
from ceem_mc.problem.scaled import Scaled


def dispatch(instance: Instance, policy: Literal["nearest", "lowest"], deadline: Deadline) -> Plan:
    """The charger that has travelled least takes the next job, and fills that sensor if it can.

    Sensors in Charging Status are served before the rest. A charger goes home when it is spent.
    """
    scaled = Scaled.of(instance)
    remaining = np.array([sensor.remaining for sensor in instance.sensors])
    urgent = remaining <= instance.e_low
    waiting = scaled.worth_a_visit
    place = scaled.station_sites.copy()
    travelled, spent = np.zeros((2, scaled.chargers))
    energy: list[dict[str, float]] = [{} for _ in instance.chargers]
    working = set(range(scaled.chargers))
    while working and not deadline.expired:
        j = min(working, key=travelled.__getitem__)
        leg = scaled.metric.legs(scaled.sensor_sites, place[j])
        returns = scaled.travel_in_budget and not scaled.star
        home = scaled.metric.legs(scaled.sensor_sites, scaled.sensors + j) if returns else 0.0
        to_spend = left_after(scaled.limits, travelled[j] + leg + home) - spent[j]
        possible = waiting & (to_spend > scaled.negligible) & (to_spend >= scaled.least)
        possible &= leg < scaled.metric.far
        jobs = np.flatnonzero(possible & urgent if (possible & urgent).any() else possible)
        if not len(jobs):
            working.remove(j)
            continue
        job = jobs[(leg if policy == "nearest" else remaining)[jobs].argmin()]
        amount = min(scaled.most[job], to_spend[job])
        energy[j][instance.sensors[job].id] = amount * scaled.unit
        waiting[job] = False
        travelled[j] += leg[job]
        spent[j] += amount
        if not scaled.star:
            place[j] = job
    pairs = zip(instance.chargers, energy, strict=True)
    return Plan([Route(charger.id, list(amounts), amounts) for charger, amounts in pairs])
