"""Measurements of continuous operation, and of the environment."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.processes import THIS
from ceem_mc.benchmarks.suites.recipes import CONTINUOUS, RECIPES
from ceem_mc.benchmarks.suites.standard import standard_set
from ceem_mc.formats import read
from ceem_mc.ground.errors import require_extra
from ceem_mc.heuristics.options import RULES
from ceem_mc.problem import Instance, Plan, evaluate
from ceem_mc.solving import solve

# The sensors of a batch, in all.
_BATCH = 25_600


def _drawn(sensors: int, chargers: int) -> Instance:
    """As those of the standard set are, but none of them."""
    return RECIPES[CONTINUOUS].draw(sensors, chargers, f"n{sensors}", "compact", "deaths")


def published_networks(folder: Path) -> Rows:
    for file in sorted(folder.glob("ga*.txt")):
        deaths = read(file, operation="continuous", horizon="20h")
        best, longest = (
            solve(deaths.replace(objective=o), time_limit=60) for o in ("deaths", "lifetime")
        )
        yield {
            "network": file.stem,
            "no charger": evaluate(deaths, Plan()).value,
            "fewest-starved": solve(deaths, "fewest-starved").value,
            "deaths": best.value,
            "bound": best.value_bound,
            "seconds": best.seconds,
            "lifetime": longest.value,
            "its gap": longest.gap,
        }


def reach() -> Rows:
    """Whole processes."""
    solve(_drawn(100, 1), time_limit=2)
    for sensors, chargers, limit in ((500, 3, 60), (5_000, 40, 25), (20_000, 160, 25)):
        solved = THIS.solved(_drawn(sensors, chargers), "auto", limit)
        yield {"sensors": sensors, "chargers": chargers, "limit": limit, **solved}


def evaluator() -> Rows:
    """On the schedules of a baseline."""
    for hours in (200, 2_000, 20_000):
        instance = _drawn(100, 2).with_timing(horizon=3_600 * hours)
        plan = Plan.of(solve(instance, "earliest-deadline-first"))
        stops = sum(len(route.as_stops) for route in plan.routes)
        yield {"hours": hours, "stops": stops, "seconds": _quickest(evaluate, instance, plan)}


def baselines() -> Rows:
    """Their deaths beside the shipped ones, for each size and kind."""
    for instance, known in standard_set(kinds=["deaths"], name=CONTINUOUS):
        deaths = {str(rule): solve(instance, rule).value for rule in RULES}
        yield {"instance": instance.name, "bound": known.value_bound, "best": known.value, **deaths}


def environment() -> Rows:
    """Microseconds a step, under random actions that are drawn beforehand, with all resets."""
    require_extra("gymnasium", "gym", "this measurement")
    import gymnasium

    name = "ceem_mc.envs:Charging-v0"
    for sensors in (100, 1_000, 10_000):
        instance, size = _drawn(sensors, 1 + sensors // 200), _BATCH // sensors
        single = _step_cost(gymnasium.make(name, instance=instance), 20_000)
        batched = _step_cost(gymnasium.make_vec(name, size, instance=instance), 2_000) / size
        cartpole = _step_cost(gymnasium.make("CartPole-v1"), 20_000)
        yield {"sensors": sensors, "single": single, "batched": batched, "CartPole": cartpole}


def _step_cost(env: Any, steps: int) -> float:
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]
    restarts_itself = hasattr(env, "num_envs")

    def run() -> None:
        env.reset(seed=0)
        for action in actions:
            has_ended = env.step(action)[2]
            if not restarts_itself and has_ended:
                env.reset()

    return 1e6 * _quickest(run) / steps


def _quickest(work: Callable[..., object], *arguments: object) -> float:
    """The seconds of the quickest of five calls."""
    marks = [time.perf_counter()]
    for _ in range(5):
        work(*arguments)
        marks.append(time.perf_counter())
    return float(np.diff(marks).min())
