"""A heuristic of one's own: give each sensor to the nearest charger that has energy left.

It serves the earliest deadlines first but never looks at the clock, so under time it needs +repair.
So it does where a charger has a range.

ceem-mc validate examples/my_heuristic.py:plan
"""

import math

from ceem_mc import Instance, Plan, Route


def plan(instance: Instance) -> Plan:
    def distance(a, b):
        return math.hypot(a.x - b.x, a.y - b.y)

    deadline = dict(zip(instance.sensors, instance.arrays().deadline, strict=True))
    e_max = dict(zip(instance.chargers, instance.arrays().e_max, strict=True))
    energy = {charger: {} for charger in instance.chargers}
    for sensor in sorted(instance.sensors, key=lambda sensor: (deadline[sensor], sensor.remaining)):
        room = instance.loss_factor * (sensor.capacity - sensor.remaining)
        able = [c for c in instance.chargers if sum(energy[c].values()) + room <= e_max[c]]
        if able:
            energy[min(able, key=lambda charger: distance(charger, sensor))][sensor] = room

    routes = []
    for charger, amounts in energy.items():
        path = sorted(amounts, key=lambda s: math.atan2(s.y - charger.y, s.x - charger.x))
        path.sort(key=deadline.get)
        routes.append(Route(charger.id, [s.id for s in path], {s.id: amounts[s] for s in path}))
    return Plan(routes)
