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
from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Scaled

# Each step's share of the time left. The reward settles early, so the last step gets the most.
STEPS = (0.05, 0.05, 0.1, 0.2, 1.0)
# PyVRP takes integers; a typical leg or charge becomes about this.
RESOLUTION = 10_000
OUTWEIGH, NEVER = 30, 2**50


def pyvrp_plan(instance: Instance, deadline: Deadline, seed: int) -> Plan | None:
    """The best of each step's routes, with the best amounts that those routes allow."""
    scaled = Scaled.of(instance)
    if scaled.objective.terms.on_makespan:
        raise InputError("PyVRP cannot minimise a makespan; use the method search")
    cannot = "partial charges (it routes full ones only)"
    cannot += " or the floor" if instance.theta > 0 else ""
    cannot += ", or travel in the budget beside time" * (
        scaled.is_timed and scaled.travel_in_budget
    )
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
        result = evaluate(instance, plan_from_paths(scaled, scaled.passable(paths)))
        rank = (not result.feasible, scaled.cost_of(result))
        if best is None or rank < best_rank:
            best, best_rank = result.plan, rank
        level = best_rank[1] if best_rank[1] < math.inf else 4 * level
    return best


def _problem(scaled: Scaled, form: LinearForm, leg: float, charge: float) -> Any:
    m = scaled.chargers
    sites = np.append(scaled.station_sites, scaled.sensor_sites)
    if scaled.star:
        # Reaching a sensor costs its distance from the charger's station, wherever one comes from.
        reach = np.hstack([np.zeros((m, m)), scaled.station_distances()])
        lengths = [row * (1 - np.eye(len(sites))) for row in reach]
    else:
        lengths = [scaled.ways.block(sites, sites)]
    per_length, per_energy = RESOLUTION / leg, RESOLUTION / charge
    # Where travel is no cost, it still steers PyVRP, beside prizes that far outweigh it.
    worth = form.reward * scaled.most + form.prize * scaled.threatened
    prizes = worth * (per_length if form.travel else OUTWEIGH * RESOLUTION / (worth.mean() or 1.0))
    pace, dwell, period = scaled.clock
    service, latest = scaled.stops.service, scaled.stops.deadline - scaled.stops.service
    if not scaled.is_timed:
        # Where travel is in the budget, energy plays the part of time in a shift.
        pace = dwell = float(scaled.travel_in_budget)
        period, service = scaled.budget if pace else math.inf, 0 * service
    per_second = RESOLUTION / (pace * leg + dwell * charge or 1.0)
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
    budget, shift = math.ceil(scaled.budget * per_energy), int(min(period * per_second, NEVER))
    vehicles = [
        pyvrp.VehicleType(
            1, [budget], start_depot=j, end_depot=j, profile=j * scaled.star, shift_duration=shift
        )
        for j in range(m)
    ]
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in scaled.metric.points[sites, :2].tolist()],
        clients,
        [pyvrp.Depot(j) for j in range(m)],
        vehicles,
        [np.rint(length * per_length).astype(np.int64) for length in lengths],
        [np.ceil(length * pace * per_second).astype(np.int64) for length in lengths],
    )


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
