"""A plan's length by a routing file's own rule, where that can stand beside a published one."""

import logging
import math
import re
from dataclasses import replace
from pathlib import Path

import ceem_mc
from ceem_mc.cli.options import TableFlags
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Charger, Instance, Result

# A name's k is the fleet too, but for the X set, whose optima may use any.
_TRUCKS = re.compile(rb"(?i)no of trucks: *(\d{1,5})|\bNAME\s*:\s*(?!X-)\S+-n\d+-k(\d{1,5})")


def own_length(file: Path, table: TableFlags, instance: Instance, result: Result) -> float | None:
    is_routing = file.suffix.lower() in (".tsp", ".atsp", ".vrp") and file.is_file()
    is_changed = (
        table.distances or table.durations or table.symmetric or instance.rules.travel != "tour"
    )
    if result.plan is None or is_changed or not is_routing:
        return None
    from ceem_mc.formats.foreign.tsplib import published_length

    return published_length(file, instance, result.plan, table.encoding)


def published_line(
    file: Path, table: TableFlags, instance: Instance, result: Result, length: float
) -> str | None:
    # What the reader has to say, it has said.
    logging.disable(logging.WARNING)
    try:
        own = ceem_mc.read(file, encoding=table.encoding)
    except InputError:
        return None
    finally:
        logging.disable(logging.NOTSET)
    if not _solves(own, instance, result):
        return None
    used = sum(bool(route.path) for route in result.routes)
    stated = [int(comment or name) for comment, name in _TRUCKS.findall(file.read_bytes())]
    if stated and stated[-1] != used:
        return f"published lengths are for a fleet of {stated[-1]}, and this plan uses {used}"
    is_priced = any(charger.beta or charger.launch for charger in own.chargers)
    what = "cost" if is_priced else "length"
    if own.distances is None:
        how = (
            "each edge rounded, as in TSPLIB"
            if length.is_integer() and not is_priced
            else "no edge rounded"
        )
        return f"{what} with {how}: {length:.15g}"
    if math.isclose(length, (result.moving_energy or 0) / (1 if is_priced else instance.beta)):
        return f"{what} with each leg taken directly, as in TSPLIB: {length:.15g}"
    return (
        "warning: this length cannot be compared with TSPLIB's. The file breaks the triangle "
        "inequality, and the plan goes by way of nodes that a tour may visit only once"
    )


def _kind(charger: Charger) -> Charger:
    return replace(charger, id="any", z=None)


def _solves(own: Instance, instance: Instance, result: Result) -> bool:
    """Whether the same routes solve the problem as the file states it."""
    if own.points[: len(own.sensors)] != instance.points[: len(instance.sensors)]:
        return False
    free: dict[Charger, list[str]] = {}
    for charger in own.chargers:
        free.setdefault(_kind(charger), []).append(charger.id)
    kinds, routes = {charger.id: _kind(charger) for charger in instance.chargers}, []
    for route in (route for route in result.routes if route.path):
        if not (there := free.get(kinds[route.charger])):
            return False
        routes.append({"charger": there.pop(), "path": route.path})
    stops = sum(len(route.path) for route in result.routes)
    return stops == len(own.sensors) and ceem_mc.evaluate(own, {"routes": routes}).feasible
