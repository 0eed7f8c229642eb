"""A user's limits on `charging_energy`, restated for the linearized model.

There an amount is a quotient, scaled spend / t. Multiplying its row by t makes that linear, and
turns each binary beside it into a product with t, which can be stated exactly.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name
from pyomo.repn import generate_standard_repn

from ceem_mc.ground.errors import InputError
from ceem_mc.models.arcs.families import SPEND_DOC, tie_product
from ceem_mc.models.arcs.formulations import is_ratio


def has_quotients(model: Any) -> bool:
    is_ours = getattr(model.component("charging_energy"), "doc", None) == SPEND_DOC
    return bool(is_ours and model.formulation == "linearized" and is_ratio(model))


class TimesT:
    """Once it is made, each quotient reads as a plain variable, until `restate` takes that out."""

    def __init__(self, model: Any) -> None:
        self.model, self.block = model, pyo.Block(concrete=True)
        model.add_component(unique_component_name(model, "times_t"), self.block)
        chargers = model.data.chargers
        self.block.spent = pyo.Var(chargers, bounds=(0, model.data.instance.e_max))
        self.block.product, self.block.rows = pyo.VarList(), pyo.ConstraintList()
        self._amounts, self._products = ComponentMap(), ComponentMap()
        for j, quotient in model.charging_energy.items():
            quotient.expr = self.block.spent[j]
            self._amounts[self.block.spent[j]] = model.data.scaled.unit * model.scaled.spend[j]

    def restate(self, row: Any) -> None:
        terms, t = generate_standard_repn(row.body), self.model.t
        if not any(variable in self._amounts for variable in terms.linear_vars):
            return
        pairs = zip(terms.linear_coefs, terms.linear_vars, strict=True)
        body = terms.constant * t + sum(c * self._times_t(row, variable) for c, variable in pairs)
        row.deactivate()
        if row.lb is not None:
            self.block.rows.add(body >= row.lb * t)
        if row.ub is not None:
            self.block.rows.add(body <= row.ub * t)

    def _times_t(self, row: Any, variable: Any) -> Any:
        if variable in self._amounts:
            return self._amounts[variable]
        if not variable.is_binary():
            raise InputError(
                f"{row.name} sets charging_energy against {variable.name}, which is not binary. "
                "The linearized model cannot state that; use the dinkelbach formulation"
            )
        if variable not in self._products:
            self._products[variable] = self.block.product.add()
            tie_product(self.block.rows, self._products[variable], self.model.t, variable)
        return self._products[variable]
