"""The values of a user's own variables that go with a plan."""

from collections.abc import Sequence

import pyomo.environ as pyo

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.solver import scip
from ceem_mc.models.solver.persistent import PersistentModel
from ceem_mc.problem.added.statement import Additions, Row, Term, Values


def settle(additions: Additions, rows: Sequence[Row], terms: Values) -> Values | None:
    """The best for the user's objective, if there is one. None if the rows hold at none."""
    value, objective = additions.value, additions.objective
    used = set().union(*(row.all_terms for row in (*rows, *filter(None, [value]))))
    if not (unknowns := [term for term in additions.unknowns if term in used]):
        return {}
    model = pyo.ConcreteModel()
    model.own, model.rows = pyo.VarList(), pyo.ConstraintList()
    own = {term: model.own.add() for term in unknowns}
    for term, variable in own.items():
        *variable.bounds, is_whole = additions.unknowns[term]
        variable.domain = pyo.Integers if is_whole else pyo.Reals

    def value_of(term: Term) -> object:
        return own[term] if term in own else float(terms.get(term, 0.0))

    for row in rows:
        if pyo.is_potentially_variable(body := row.body(value_of)):
            model.rows.add((row.lower, body, row.upper))
        elif not row.lower <= body <= row.upper:
            return None
    cost = -objective.sense * value.body(value_of) if value and objective else 0
    # A solver gives no value to a variable that it does not meet.
    model.met = pyo.Var()
    model.rows.add(model.met == sum(own.values()))
    model.cost = pyo.Objective(expr=cost + 0 * model.met)
    if any(row.curve for row in rows):
        is_found = scip.minimise(model, Deadline())[0]
    else:
        is_found = PersistentModel(model).solve(Deadline()).values is not None
    return {term: variable.value for term, variable in own.items()} if is_found else None
