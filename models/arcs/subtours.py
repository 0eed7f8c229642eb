"""Subtour cuts for a model that HiGHS solves, on fractional and integer points alike."""

import itertools
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.arcs.data import Data
from ceem_mc.models.arcs.formulations import is_ratio, rules_block
from ceem_mc.models.mincut import Graph, cut_off_sets

MARGIN = 1e-3
# The indices of its sensors, and of the one whose visit the cut speaks of.
Subtour = tuple[tuple[int, ...], int]


def add_subtour_cuts(model: Any, known: set[Subtour], deadline: Deadline) -> int:
    """Cut off the loaded point's subtours, and return how many were not yet `known`."""
    data, block = model.data, _with_choices(model)
    if data.scaled.star:
        return 0
    n = len(data.sensors)
    between = np.column_stack(np.triu_indices(n, 1))
    ends = np.vstack([between, np.column_stack([np.arange(n), np.full(n, n)])])
    found = set()
    for j in data.chargers:
        use = [block.x[j, u, v].value for u, v in data.edges]
        use += [block.link[j, i].value + 2 * block.shuttle[j, i].value for i in data.sensors]
        visits = np.array([*(block.g[j, i].value for i in data.sensors), 0.0])
        graph = Graph.undirected(n + 1, ends, np.array(use, dtype=float))
        for members, key in cut_off_sets(graph, visits, np.arange(n + 1) == n, MARGIN, deadline):
            found.add((tuple(members.tolist()), key))
    found -= known
    known |= found
    # Another charger would only take over the same subtour, so each gets the cut.
    for (indices, key), j in itertools.product(sorted(found), data.chargers):
        inside = [data.sensors[index] for index in indices]
        model.subtour_cuts.add(_subtour_cut(block, data, j, inside, data.sensors[key]))
    return len(found)


def _with_choices(model: Any) -> Any:
    """The linearized model's LP is tight only in its scaled variables."""
    return rules_block(model) if is_ratio(model) else model


def _subtour_cut(model: Any, data: Data, j: str, inside: list[str], key: str) -> Any:
    """δ(S) ≥ 2·g[key], or its equal under the degree constraints if that has fewer terms."""
    if 2 * len(inside) <= len(data.sensors):
        within = pyo.quicksum(model.x[j, u, v] for u, v in itertools.combinations(inside, 2))
        return within <= pyo.quicksum(model.g[j, i] for i in inside if i != key)
    members = set(inside)
    outside = [i for i in data.sensors if i not in members]
    within = pyo.quicksum(model.x[j, u, v] for u, v in itertools.combinations(outside, 2))
    within += pyo.quicksum(model.link[j, i] + 2 * model.shuttle[j, i] for i in outside)
    return within <= model.works[j] + pyo.quicksum(model.g[j, i] for i in outside) - model.g[j, key]
