"""PyVRP as a baseline: prize-collecting routing, with the objective's reward as the prize."""

import math
import warnings
from typing import Any

import numpy as np
import pyvrp
import pyvrp.exceptions

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import InputError, PlanningNote
from ceem_mc.problem import Instance, Plan, evaluate
from ceem_mc.problem.amounts import plan_from_paths
from ceem_mc.problem.kinds import Kind
from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Floats, Ints, Scaled
from ceem_mc.problem.walks import passable

# Each step's share of the time left. The reward settles early, so the last step gets the most.
STEPS = (0.05, 0.05, 0.1, 0.2, 1.0)
# PyVRP takes integers; a typical leg or charge becomes about this.
RESOLUTION = 10_000
OUTWEIGH, NEVER = 30, 2**50


def pyvrp_plan(instance: Instance, deadline: Deadline, seed: int) -> Plan | None:
    """The best of each step's routes, with the best amounts that those routes allow."""
    scaled = Scaled.of(instance).steering
    if scaled.objective.terms.on_makespan:
        raise InputError("PyVRP cannot minimise a makespan; use the method search")
    cannot = "partial charges (it routes full ones only)"
    cannot += " or the floor" if instance.theta > 0 else ""
    cannot += ", or travel in the budget beside time" * (
        scaled.is_timed and scaled.travel_in_budget
    )
    cannot += ", or powers that differ" * bool(np.ptp(scaled.clocks.dwell))
    warnings.warn(f"PyVRP cannot express {cannot}", PlanningNote, stacklevel=1)
    leg = scaled.metric.side / math.sqrt(scaled.sensors)
    charge = float(scaled.most.mean()) or 1.0
    objective = scaled.objective
    level = objective.cost(leg or 1.0, charge)
    routes: list[tuple[int, list[int]]] = []
    best: Plan | None = None
    best_rank = (True, math.inf)
    for share in STEPS:
        if deadline.expired:
            break
        step = deadline.part(share)
        problem = _problem(scaled, objective.linear_form(level), leg or 1.0, charge)
        routes = _solve(problem, routes, step, seed)
        paths: list[list[int]] = [[] for _ in instance.chargers]
        for charger, path in routes:
            paths[charger] = path
        result = evaluate(instance, plan_from_paths(scaled, passable(scaled, paths)))
        rank = (not result.feasible, scaled.cost_of(result))
        if best is None or rank < best_rank:
            best, best_rank = result.plan, rank
        level = best_rank[1] if best_rank[1] < math.inf else 4 * level
    return best


def _problem(scaled: Scaled, form: LinearForm, leg: float, charge: float) -> Any:
    m = scaled.chargers
    sites = np.append(scaled.station_sites, scaled.sensor_sites)
    per_length, per_energy = RESOLUTION / leg, RESOLUTION / charge
    # Where travel is no cost, it still steers PyVRP, beside prizes that far outweigh it.
    worth = form.reward * scaled.most + form.prize * scaled.threatened
    prizes = worth * (per_length if form.travel else OUTWEIGH * RESOLUTION / (worth.mean() or 1.0))
    if scaled.is_timed:
        service, latest = scaled.stops.service, scaled.stops.deadline - scaled.stops.service
        dwell, a_leg = scaled.clocks.dwell.max(), scaled.typical_paces.min() * leg
    else:
        # Where travel is in the budget, energy plays the part of time in a shift.
        service, latest = np.zeros(scaled.sensors), scaled.stops.deadline
        dwell, a_leg = float(scaled.travel_in_budget), leg * scaled.travel_in_budget
    per_second = RESOLUTION / (a_leg + dwell * charge or 1.0)
    clients = [
        pyvrp.Client(
            m + sensor,
            delivery=[math.ceil(most * per_energy)],
            service_duration=math.ceil((service[sensor] + dwell * most) * per_second),
            tw_late=int(np.clip(latest[sensor] * per_second, 0, NEVER)),
            prize=round(prizes[sensor]),
            required=bool(scaled.required[sensor]),
        )
        for sensor, most in enumerate(scaled.most.tolist())
    ]
    # A star's legs depend on the charger, and a tour's only on its kind.
    groups = [k._replace(chargers=np.array([j])) for j, k in enumerate(scaled.kind_of)]
    vehicles, lengths, durations = {}, list[Any](), list[Any]()
    for profile, kind in enumerate(groups if scaled.star else scaled.kinds):
        length, seconds, shift = _legs_and_shift(scaled, kind, sites)
        lengths.append(np.rint(length * per_length).astype(np.int64))
        durations.append(np.ceil(seconds * per_second).astype(np.int64))
        for j in kind.chargers.tolist():
            vehicles[j] = pyvrp.VehicleType(
                1,
                [math.ceil(kind.limits.budget * per_energy)],
                start_depot=j,
                end_depot=j,
                fixed_cost=round(kind.launch * per_length),
                shift_duration=int(np.clip(shift * per_second, 0, NEVER)),
                max_distance=int(min((kind.limits.longest - kind.launch) * per_length, NEVER)),
                profile=profile,
            )
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in scaled.metric.points[sites, :2].tolist()],
        clients,
        [pyvrp.Depot(j) for j in range(m)],
        [vehicles[j] for j in range(m)],
        lengths,
        durations,
    )


def _legs_and_shift(scaled: Scaled, kind: Kind, sites: Ints) -> tuple[Floats, Floats, float]:
    """A kind's legs in moving energy and in seconds, and how long its shift is."""
    is_paid = (sites < scaled.sensors) | kind.returns
    length = kind.toll * scaled.ways.block(sites, sites) * is_paid
    if scaled.star:
        # Reaching a sensor costs its distance from the charger's station, wherever one comes from.
        length = length[kind.chargers[0]] * (1 - np.eye(len(sites)))
    if scaled.is_timed:
        seconds = kind.clock.pace * scaled.times.block(sites, sites) * is_paid
        return length, seconds, kind.clock.period
    shift = kind.limits.budget - kind.launch if scaled.travel_in_budget else math.inf
    return length, length * scaled.travel_in_budget, shift


def _solve(
    problem: Any, start: list[tuple[int, list[int]]], deadline: Deadline, seed: int
) -> list[tuple[int, list[int]]]:
    known = [pyvrp.Route(problem, path, charger) for charger, path in start]
    with warnings.catch_warnings():
        # It warns when full charges cannot fit; partial ones often do, and the evaluator decides.
        warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)
        found = pyvrp.solve(
            problem,
            lambda best_cost: deadline.expired,
            seed=seed % 2**32,
            collect_stats=False,
            initial_solution=pyvrp.Solution(problem, known) if known else None,
        )
    return [
        (route.vehicle_type(), [stop.idx for stop in route if stop.is_client()])
        for route in found.best.routes()
    ]
