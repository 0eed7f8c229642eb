"""A user's additions, stated in any of the formulations.

Like every family, they take a block and its `one`, so that Charnes–Cooper scales them too.
"""

import functools
import math
from typing import Any

import pyomo.environ as pyo

from ceem_mc.ground.errors import InputError
from ceem_mc.models.added.terms import least_size
from ceem_mc.models.arcs.data import Data
from ceem_mc.models.arcs.families import distance_of, tie_product
from ceem_mc.models.arcs.times import duration_of
from ceem_mc.problem.added.statement import ONE, Additions, Term

_IN_ENERGY = {"e": "e", "charging_energy": "spend", "moving_energy": "travel"}


def additions(block: Any, data: Data) -> None:
    if not (given := data.instance.additions) or not (given.rows or given.value):
        return
    if (curved := given.curved) and block.model().formulation != "minlp":
        raise InputError(f"{curved.name} is not linear, as HiGHS needs; use the minlp formulation")
    block.added = added = pyo.Block()
    added.own = pyo.Var(pyo.Any, dense=False)
    added.ties = pyo.ConstraintList()
    added.rows = pyo.Constraint(pyo.Any)
    # It gives a row that has no terms a variable, so that a solver still sees it.
    added.nothing = pyo.Var(bounds=(0, 0))
    value_of = functools.cache(functools.partial(_expression, block, data, given))
    for number, row in enumerate(given.rows):
        size = 1.0 if row.curve else least_size(data.scaled, row)
        body = row.body(value_of) / size + added.nothing
        for side, sign, word in ((row.lower, 1, "at least"), (row.upper, -1, "at most")):
            if math.isfinite(side):
                added.rows[row.name, word, number] = sign * (body - side / size * block.one) >= 0
    if given.value:
        added.value = pyo.Expression(expr=given.value.body(value_of) + added.nothing)


def _expression(block: Any, data: Data, given: Additions, term: Term) -> Any:
    """In the instance's units, times `one`."""
    name, *index = term
    if term in given.unknowns:
        return _unknown(block, term, *given.unknowns[term])
    if term == ONE:
        return block.one
    if name in _IN_ENERGY:
        return data.scaled.unit * getattr(block, _IN_ENERGY[name])[*index]
    if name == "travel_distance":
        return distance_of(block, data, *index)
    if name == "seconds":
        return data.times.unit * duration_of(block, data, *index)
    if name == "makespan":
        return data.times.unit * _makespan(block, data)
    if name == "dead":
        saved = block.component("saved")
        return 0 if saved is None else len(data.threatened) * block.one - sum(saved.values())
    if (component := block.component(name)) is None or (
        index[1:] and tuple(index) not in component
    ):
        raise InputError(f"the model of this instance has no {name}")
    return component[*index] * (data.times.unit if name.startswith("leave") else 1)


def _makespan(block: Any, data: Data) -> Any:
    if block.component("makespan") is None:
        block.makespan = pyo.Var(within=pyo.NonNegativeReals)
        for j in data.chargers:
            block.added.ties.add(duration_of(block, data, j) <= block.makespan)
    return block.makespan


def _unknown(block: Any, term: Term, lower: float, upper: float, is_whole: bool) -> Any:
    added, (_, number, name) = block.added, term
    own, domain = added.own[name, number], pyo.Integers if is_whole else pyo.Reals
    if not pyo.is_potentially_variable(block.one):
        own.domain, own.bounds = domain, (lower, upper)
        return own
    if is_whole:
        if lower < 0 or upper > 1:
            raise InputError(
                f"{name} takes whole numbers, and the linearized model can scale only binaries; "
                "use the dinkelbach formulation"
            )
        choice = added.own[name, number, "itself"]
        choice.domain, choice.bounds = domain, (lower, upper)
        tie_product(added.ties, own, block.model().t, choice)
    for end, sign in ((lower, 1), (upper, -1)):
        if math.isfinite(end):
            added.ties.add(sign * (own - end * block.one) >= 0)
    return own
