"""Between index paths and plans. Once the paths are fixed, the best amounts need no search."""

import numpy as np

from ceem_mc.problem.instance import Instance
from ceem_mc.problem.plan import Plan, Route
from ceem_mc.problem.scaled import Paths, Scaled


def plan_from_paths(instance: Instance, paths: Paths) -> Plan:
    """Spend all that each path allows: rescues first, then equal shares of the room left."""
    scaled = Scaled.of(instance)
    routes = []
    for index, (charger, path) in enumerate(zip(instance.chargers, paths, strict=True)):
        stops = np.asarray(path, dtype=np.int64)
        sensors = [instance.sensors[stop] for stop in stops]
        most = np.array([s.capacity - s.remaining for s in sensors]) * instance.loss_factor
        short = np.array([instance.e_low - s.remaining for s in sensors]) * instance.loss_factor
        least = np.minimum(most, short * scaled.required[stops])
        spend = max(0.0, scaled.best_spend(index, stops)) * scaled.unit
        if spend >= most.sum() * (1 - 1e-12):
            amounts = most
        elif spend < least.sum():
            amounts = least * (spend / least.sum())
        else:
            amounts = least + (most - least) * ((spend - least.sum()) / (most - least).sum())
        ids = [sensor.id for sensor in sensors]
        routes.append(Route(charger.id, ids, dict(zip(ids, amounts.tolist(), strict=True))))
    return Plan(routes)


def paths_of(instance: Instance, plan: Plan) -> list[list[int]]:
    """The sensors that each charger serves, in order of first visit, each on one path only."""
    unclaimed = {sensor.id: index for index, sensor in enumerate(instance.sensors)}
    paths: dict[str, list[int]] = {charger.id: [] for charger in instance.chargers}
    charged = {s for route in plan.routes for s, amount in route.energy.items() if amount > 0}
    for route in plan.routes:
        for stop in route.path:
            serves = stop in route.energy and (route.energy[stop] > 0 or stop not in charged)
            if serves and stop in unclaimed:
                paths[route.charger].append(unclaimed.pop(stop))
    return list(paths.values())
