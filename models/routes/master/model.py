"""The master problem as a Pyomo model: choose one route for each charger."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.master.lp import incidence
from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Bools


def master_model(fleet: Fleet, columns: Routes, form: LinearForm) -> Any:
    """`use[r]` picks the route `path[r]` for one of the chargers at the station of `station[r]`."""
    scaled, instance = fleet.scaled, fleet.scaled.instance
    first_ids = [instance.chargers[charger].id for charger in fleet.first_chargers]
    model = pyo.ConcreteModel("route master")
    model.routes = pyo.RangeSet(0, len(columns) - 1)
    model.unit = pyo.Param(initialize=scaled.unit)
    stations = {r: first_ids[columns.station[r]] for r in model.routes}
    paths = {r: [instance.sensors[i].id for i in columns.path(r)] for r in model.routes}
    model.station = pyo.Param(model.routes, initialize=stations, within=pyo.Any)
    model.path = pyo.Param(model.routes, initialize=paths, within=pyo.Any)
    model.use = pyo.Var(model.routes, within=pyo.Binary)
    use = np.array(list(model.use.values()), dtype=object)

    def row(members: Bools, lower: float | None, upper: float | None) -> Any:
        # A row without columns must still be able to make the model infeasible.
        return lower, pyo.quicksum(use[members]) if members.any() else 0.0 * use[0], upper

    def total(values: Any) -> Any:
        return pyo.quicksum(v * variable for v, variable in zip(values.tolist(), use, strict=True))

    model.eq4_one_charger = pyo.Constraint(pyo.Any)
    visits = incidence(fleet, columns).toarray() > 0
    for i, sensor in enumerate(instance.sensors):
        model.eq4_one_charger[sensor.id] = row(visits[i], 1 if scaled.required[i] else None, 1)
    model.fleet = pyo.Constraint(pyo.Any)
    for station, size in enumerate(fleet.sizes):
        own = columns.station == station
        model.fleet[first_ids[station]] = row(own, size if fleet.must_work[station] else None, size)
    # In shares of what is negligible, since that much is near the solver's tolerance.
    shares = np.minimum(columns.spend / scaled.negligible, 1.0)
    model.empty = pyo.Constraint(expr=total(shares) + 0.0 * use[0] >= 1)

    model.charging = pyo.Expression(expr=total(columns.spend))
    model.moving = pyo.Expression(expr=total(columns.length))
    model.dead = pyo.Expression(expr=int(scaled.threatened.sum()) - total(columns.saves))
    model.price = pyo.Param(initialize=form.reward, mutable=True)
    model.weight = pyo.Param(initialize=1.0, mutable=True)
    in_form = form.travel * model.moving - model.price * model.charging + form.prize * model.dead
    model.objective = pyo.Objective(expr=model.weight * in_form)
    return model
