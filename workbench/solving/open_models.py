"""The Pyomo models, opened to users: build one, change it, solve it or write it out."""

import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.label import ShortNameLabeler
from pyomo.opt import WriterFactory

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import InputError, PlanningNote, check_choice, check_type, checked_number
from ceem_mc.ground.files import PathLike, check_path, replacing
from ceem_mc.models.added.reading import additions_to
from ceem_mc.models.arcs.formulations import FORMULATIONS
from ceem_mc.models.continuous.model import Survival
from ceem_mc.models.continuous.workload import Workload
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.master.model import master_model
from ceem_mc.models.routes.tree.search import generated_routes
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.added.statement import amended, extended
from ceem_mc.problem.instance import check_instance
from ceem_mc.problem.network import Network
from ceem_mc.solving.contract.record import Limits
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.entry import solve
from ceem_mc.solving.naming.methods import METHODS, check_size
from ceem_mc.solving.proving.schedules import Stage, follow
from ceem_mc.solving.proving.stages import formulation_for, opening_search
from ceem_mc.solving.user_code.constraints import constrained, open_model

_log = logging.getLogger("ceem_mc")
# With its flows, it then takes over 1 GB.
_LARGEST_MODEL = Limits(choices=210_000)


def build_model(instance: Instance, formulation: str = "dinkelbach") -> Any:
    """A Pyomo model to add to, indexed by the ids of the instance.

    In continuous operation it is the model of the bound on deaths, for a solver of your own.

    Args:
        instance: The problem.
        formulation: "dinkelbach", "linearized" or "minlp".
    """
    check_instance(instance)
    check_choice("formulation", formulation, FORMULATIONS)
    if instance.is_continuous:
        return _survival_model(instance)
    if formulation != "dinkelbach":
        check_size(METHODS[formulation], instance)
    elif excess := _LARGEST_MODEL.excess(instance):
        raise InputError(f"build_model {excess}; give solve a function as its constraints")
    return open_model(instance, formulation, is_complete=True)


def _survival_model(instance: Instance) -> Any:
    check_size(METHODS["exact"], instance)
    if instance.objective != "deaths":
        raise InputError(
            "a lifetime has no one model: its bound is the first horizon at which that of deaths "
            "has a death; set the objective deaths"
        )
    workload = Workload.of(Network.of(instance))
    if not len(workload.sites):
        raise InputError("no schedule can save a threatened sensor, so there is no model")
    return Survival(workload, instance.horizon, is_whole=True).model


def solve_model(
    model: Any,
    time_limit: float | None = None,
    seed: int = 0,
    *,
    start: object = None,
    routes: bool = True,
    **settings: Any,
) -> Result:
    """Solve a model with what was added to it.

    The status and the bound speak of the problem with those additions.

    Args:
        model: From `build_model`. It is left unchanged.
        time_limit: In seconds.
        seed: For all that is random.
        start: A plan, a result or lists of indices to begin from.
        routes: If false, the model's own formulation is solved with nothing from `routes`.
        **settings: `threads`, `on_progress` and `search`, as for `solve`.
    """
    if not hasattr(model, "as_built"):
        raise InputError("solve_model needs a model that build_model made for a round")
    check_type("routes", routes, bool, "True or False")
    with warnings.catch_warnings(record=True, action="always", category=PlanningNote) as caught:
        instance = extended(model.data.instance, additions_to(model, "model"))
    method = "exact" if routes else formulation_for(instance)
    settings |= {"routes": False} if method in ("dinkelbach", "linearized") else {}
    settings |= {} if start is None else {"start": start}
    result = solve(instance, method, time_limit, seed, **settings)
    notes = (str(each.message) for each in caught if each.category is PlanningNote)
    return result.replace(method=f"model:{model.formulation}", notes=(*notes, *result.notes))


def route_master(instance: Instance, time_limit: float | None = None) -> Any:
    """The Pyomo master of `routes`, over the columns that column generation ends with.

    Args:
        instance: The problem.
        time_limit: Seconds for column generation.
    """
    check_instance(instance)
    check_size(METHODS["routes"], instance)
    if instance.objective == "makespan":
        raise InputError(
            "a makespan is no sum over routes, so it has no master; give a period and the "
            "objective travel"
        )
    if time_limit is not None:
        checked_number("the time limit", time_limit, least=0)
    bracket, deadline = RoundBracket(instance), Deadline(time_limit)
    follow([Stage(opening_search)], bracket, Run(deadline))
    fleet = Fleet.of(bracket.scaled)
    columns, form = generated_routes(bracket, fleet, deadline)
    if not len(columns):
        raise InputError("no route that satisfies the rules was found, so there is no master")
    return master_model(fleet, columns, form)


def export(
    instance: Instance,
    path: PathLike,
    *,
    minimise: bool = False,
    constraints: Callable[[Any], object] | str | None = None,
) -> None:
    """Write a model whose optimum is the best value of the objective, or a bound on a schedule's.

    Args:
        instance: The problem.
        path: An .lp or .mps file gets the linear model, and an .nl file the MINLP.
        minimise: A maximum becomes the minimum of minus that. An MPS file then has no OBJSENSE
            section.
        constraints: As for `solve`.
    """
    check_instance(instance)
    check_path(path)
    kind = Path(path).suffix.lower()
    check_choice("the model file's ending", kind, (".lp", ".mps", ".nl"))
    formulation = "minlp" if kind == ".nl" else "linearized"
    if constraints is not None:
        instance = amended(constrained(instance, constraints), opaque=True)
    if instance.is_continuous:
        model = _survival_model(instance)
        _log.info("In continuous operation, the model's optimum is a bound on the deaths.")
    else:
        check_size(METHODS[formulation], instance)
        model = FORMULATIONS[formulation](RoundBracket(instance), Deadline())
    options: dict[str, Any] = {}
    if kind != ".nl":
        # Ids can be long, or equal once their odd characters are replaced.
        options["labeler"] = ShortNameLabeler(100, "_", labeler=_legal_name, caseInsensitive=True)
    (objective,) = model.component_data_objects(pyo.Objective)
    is_maximum = objective.sense == pyo.maximize
    if minimise and is_maximum:
        objective.expr, objective.sense = -objective.expr, pyo.minimize
    if objective.sense == pyo.minimize and kind == ".mps":
        options["skip_objective_sense"] = True
    with replacing(path) as draft:
        # Pyomo's own `write` would warn of the draft's name.
        WriterFactory(kind[1:])(model, str(draft), lambda ability: True, options)
    if minimise and is_maximum:
        _log.info(f"The model minimises minus the {instance.aim.name}, so negate its optimum.")
    elif is_maximum and kind == ".mps":
        _log.info(
            "The file asks for a maximum in an OBJSENSE section, which CBC ignores and GLPK "
            "refuses. For such solvers, export with --minimise."
        )


def _legal_name(component: Any) -> str:
    return "".join(c if c.isascii() and c.isalnum() else "_" for c in component.name).rstrip("_")
