"""The Pyomo models, opened to users: build one, change it, solve it or write it out."""

from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.label import ShortNameLabeler

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import InputError, check_choice
from ceem_mc.ground.files import PathLike, replacing
from ceem_mc.models.arcs.formulations import FORMULATIONS
from ceem_mc.models.arcs.methods import solve_built
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.routes.columns import Fleet
from ceem_mc.models.routes.master import master_model
from ceem_mc.models.routes.method import generated_columns
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.entry import scored_run
from ceem_mc.solving.methods import METHODS
from ceem_mc.solving.planners.proofs import start_with_search
from ceem_mc.solving.run import Run


def build_model(instance: Instance, formulation: str = "dinkelbach") -> Any:
    """The Pyomo model of "dinkelbach", "minlp" or "linearized", indexed by the instance's ids."""
    check_choice("formulation", formulation, FORMULATIONS)
    METHODS[formulation].check_size(instance)
    model = FORMULATIONS[formulation](Bracket(instance, free_amounts=False), Deadline())
    model.own_constraints = list(model.component_data_objects(pyo.Constraint))
    return model


def solve_model(model: Any, time_limit: float | None = None) -> Result:
    """Solve a model from `build_model`, with any constraints added since. It is left unchanged.

    The status and the bound speak of the problem with those constraints.
    """
    if not hasattr(model, "formulation"):
        raise InputError("solve_model needs a model that build_model made")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or not objectives[0].name.startswith("eq2_"):
        raise InputError("solve_model maximises efficiency, so the model must keep its objective")
    for row in model.own_constraints:
        if not row.active or row.model() is not model:
            raise InputError(
                f"{row.name} was removed, but plans are checked against all the rules; to lift "
                "one, change the instance's theta or rules"
            )
    instance = model.data.instance

    def work(deadline: Deadline) -> Outcome:
        bracket = Bracket(instance, free_amounts=False)
        solve_built(model.clone(), bracket, deadline)
        if bracket.infeasible:
            return Outcome(infeasible=True, message="no plan satisfies the model's constraints")
        return bracket.outcome()

    result = scored_run(instance, f"model:{model.formulation}", time_limit, work)
    note = "the status and the bound hold for the model as given, with any added constraints"
    return result.replace(notes=(*result.notes, note))


def route_master(instance: Instance, time_limit: float | None = None) -> Any:
    """The Pyomo master of `routes`, over the columns that column generation ends with."""
    METHODS["routes"].check_size(instance)
    bracket, deadline = Bracket(instance), Deadline(time_limit)
    start_with_search(bracket, Run(deadline, seed=0, threads=1, options={}))
    fleet = Fleet.of(bracket.scaled)
    columns, price = generated_columns(bracket, fleet, deadline)
    if not len(columns):
        raise InputError("no route that satisfies the rules was found, so there is no master")
    return master_model(instance, fleet, columns, price)


def export(instance: Instance, path: PathLike) -> None:
    """Write a model whose optimum is the best efficiency: .lp and .mps linear, .nl the MINLP."""
    kind = Path(path).suffix.lower()
    check_choice("the model file's ending", kind, (".lp", ".mps", ".nl"))
    formulation = "minlp" if kind == ".nl" else "linearized"
    METHODS[formulation].check_size(instance)
    model = FORMULATIONS[formulation](Bracket(instance), Deadline())
    # Ids can be long, or equal once their odd characters are replaced.
    names = ShortNameLabeler(100, "_", labeler=_legal_name, caseInsensitive=True)
    with replacing(path) as draft:
        model.write(str(draft), kind[1:], io_options={} if kind == ".nl" else {"labeler": names})


def _legal_name(component: Any) -> str:
    return "".join(c if c.isascii() and c.isalnum() else "_" for c in component.name).rstrip("_")
