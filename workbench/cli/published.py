"""A plan's length by a routing file's own rule, where that can stand beside a published one."""

import logging
from pathlib import Path

import ceem_mc
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance, Plan


def published_line(file: Path, instance: Instance, plan: Plan, encoding: str | None) -> str | None:
    if file.suffix.lower() not in (".tsp", ".atsp", ".vrp") or not file.is_file():
        return None
    from ceem_mc.formats.foreign.tsplib import published_length

    # What the reader has to say, it has said.
    logging.disable(logging.WARNING)
    try:
        own = ceem_mc.read(file, encoding=encoding)
    except InputError:
        return None
    finally:
        logging.disable(logging.NOTSET)
    if instance.rules.travel != "tour" or (moved := _on(own, instance, plan)) is None:
        return None
    if (length := published_length(file, own, moved, encoding)) is not None:
        how = "each edge rounded" if own.distances is None else "each leg taken directly"
        return f"length with {how}, as in TSPLIB: {length:.15g}"
    if own.distances is None:
        return None
    return (
        "warning: this length cannot be compared with TSPLIB's. The file breaks the triangle "
        "inequality, and the plan goes by way of nodes that a tour may visit only once"
    )


def _on(own: Instance, instance: Instance, plan: Plan) -> Plan | None:
    """The same routes for the file as it stands, if they solve the problem that it states."""
    is_same_space = own.points[: len(own.sensors)] == instance.points[: len(instance.sensors)]
    if not is_same_space or (own.distances is None) != (instance.distances is None):
        return None
    free, homes, routes = list(own.chargers), {c.id: (c.x, c.y) for c in instance.chargers}, []
    for route in (route for route in plan.routes if route.path):
        if not (there := [c for c in free if (c.x, c.y) == homes[route.charger]]):
            return None
        free.remove(there[0])
        routes.append({"charger": there[0].id, "path": route.path})
    result = ceem_mc.evaluate(own, {"routes": routes})
    stops = sum(len(route.path) for route in result.routes)
    return result.plan if result.feasible and stops == len(own.sensors) else None
