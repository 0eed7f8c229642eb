"""Between plans and the values of a model's variables."""

import itertools
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ceem_mc.models.arcs.formulations import rules_block
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.problem import Plan, Route, evaluate
from ceem_mc.problem.scaled import Bools, Paths
from ceem_mc.problem.walks import distinct


def offer_point(model: Any, bracket: RoundBracket) -> bool:
    """Offer the plan that an integer point describes. False if the point has subtours."""
    data = model.data
    paths = [_path(model, charger) for charger in data.chargers]
    if any(path is None for path in paths):
        return False
    index = {sensor: number for number, sensor in enumerate(data.sensors)}
    bracket.offer_paths([[index[stop] for stop in path or ()] for path in paths])
    if not data.scaled.hard:
        return True
    # A user's constraint may rule the best amounts out.
    block = rules_block(model)
    unit = data.scaled.unit / pyo.value(block.one)
    # A model can only say "at least negligible", where the rule says "more".
    crumb, charging = data.scaled.negligible * (1 + 1e-9), pyo.value(block.charging / block.one)
    if crumb / 2 < charging < crumb:
        unit *= crumb / charging
    routes = [
        Route(j, path or (), {i: max(0.0, pyo.value(block.e[j, i])) * unit for i in path or ()})
        for j, path in zip(data.chargers, paths, strict=True)
    ]
    bracket.offer(plan := Plan(routes))
    if broken := evaluate(data.instance, plan).violations:
        bracket.message = f"the model's best point is no plan: {broken[0].message}"
    return True


def _path(model: Any, charger: str) -> list[str] | None:
    data = model.data
    stops = [i for i in data.sensors if (model.g[charger, i].value or 0) > 0.5]
    if data.scaled.star or not stops:
        return stops
    left = dict.fromkeys(stops)
    starts = [model.first] if data.is_directed else [model.link, model.shuttle]
    ahead = [i for i in left if sum(legs[charger, i].value for legs in starts) > 0.5]
    path: list[str] = []
    while ahead:
        path.append(ahead[0])
        del left[path[-1]]
        ahead = [i for i in left if model.x[charger, *data.edge(path[-1], i)].value > 0.5]
    return None if left else path


def choices_of(model: Any, paths: Paths) -> list[tuple[Any, bool]]:
    """The variables that fix these paths, with their values. Twins take them in their order."""
    data, walks = model.data, [distinct(path) for path in paths]
    for twins in data.scaled.twins if model.component("twins_in_order") is not None else ():
        in_order = sorted((walks[j] for j in twins), key=lambda walk: min(walk, default=math.inf))
        for j, walk in zip(twins, in_order, strict=True):
            walks[j] = walk
    taken = set[tuple[str, ...]]()
    for j, walk in zip(data.chargers, walks, strict=True):
        stops = [data.sensors[stop] for stop in walk]
        taken |= {(j, i) for i in stops}
        taken |= {
            (j, *(arc if data.is_directed else data.edge(*arc)))
            for arc in itertools.pairwise(stops)
        }
    legs = {} if data.scaled.star else model.arc if data.is_directed else model.x
    return [
        (variable, index in taken) for each in (model.g, legs) for index, variable in each.items()
    ]


def keep_to(model: Any, stops: Bools, edges: Bools, paths: Paths | None) -> None:
    """Bar each charger's other stops and edges, except those of these paths."""
    data, ours = model.data, choices_of(model, paths) if paths else []
    for j, charger in enumerate(data.chargers):
        for i in np.flatnonzero(~stops[j]):
            model.g[charger, data.sensors[i]].setub(0)
        is_open = edges[j] & stops[j] & stops[j][:, None]
        barred = ~is_open if data.is_directed else np.triu(~(is_open | is_open.T))
        for u, v in (
            () if data.scaled.star else np.argwhere(barred & ~np.eye(len(barred), dtype=bool))
        ):
            (model.arc if data.is_directed else model.x)[
                charger, data.sensors[u], data.sensors[v]
            ].setub(0)
    for variable, is_taken in ours:
        if is_taken:
            variable.setub(1)
