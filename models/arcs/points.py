"""Between plans and the values of a model's variables."""

import itertools
from typing import Any

import pyomo.environ as pyo

from ceem_mc.models.arcs.families import CHOICES
from ceem_mc.models.bracket import Bracket
from ceem_mc.problem import Plan, Route


def offer_point(model: Any, bracket: Bracket) -> bool:
    """Offer the plan that an integer point describes. False if the point has subtours."""
    data = model.data
    paths = [_path(model, charger) for charger in data.chargers]
    if any(path is None for path in paths):
        return False
    if bracket.free_amounts:
        index = {sensor: number for number, sensor in enumerate(data.sensors)}
        bracket.offer_paths([[index[stop] for stop in path or ()] for path in paths])
        return True
    block = model.scaled if model.formulation == "linearized" else model
    unit = data.scaled.unit / pyo.value(block.one)
    routes = [
        Route(j, path or (), {i: max(0.0, pyo.value(block.e[j, i])) * unit for i in path or ()})
        for j, path in zip(data.chargers, paths, strict=True)
    ]
    bracket.offer(Plan(routes))
    return True


def _path(model: Any, charger: str) -> list[str] | None:
    data = model.data
    stops = [i for i in data.sensors if (model.g[charger, i].value or 0) > 0.5]
    if data.scaled.star or not stops:
        return stops
    left = dict.fromkeys(stops)
    ahead = [
        i for i in left if model.link[charger, i].value + model.shuttle[charger, i].value > 0.5
    ]
    path: list[str] = []
    while ahead:
        path.append(ahead[0])
        del left[path[-1]]
        ahead = [i for i in left if model.x[charger, *data.edge(path[-1], i)].value > 0.5]
    return None if left else path


def write_plan(model: Any, plan: Plan) -> None:
    """Set the parametric model's variables to a plan whose paths visit no sensor twice."""
    data = model.data
    for name in (*CHOICES, "e"):
        for variable in getattr(model, name, {}).values():
            variable.value = 0
    for route in plan.routes:
        j, path = route.charger, route.path
        for i in path:
            model.g[j, i].value = 1
            model.e[j, i].value = route.energy[i] / data.scaled.unit
        if path and not data.scaled.star:
            model.works[j].value = 1
            for end in (path[0], path[-1]):
                (model.link if len(path) > 1 else model.shuttle)[j, end].value = 1
            for u, v in itertools.pairwise(path):
                model.x[j, *data.edge(u, v)].value = 1
