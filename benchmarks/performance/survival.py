"""Do the best plans keep more sensors alive than lowest-energy-first, over many rounds?"""

from dataclasses import replace
from statistics import fmean
from typing import Any

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.replay.entry import simulate
from ceem_mc.benchmarks.replay.summary import alive_share
from ceem_mc.problem import Instance, generate

INSTANCES, ROUNDS, PERIOD = 8, 12, 1000
METHODS = ("exact", "lowest-energy-first")


def survival() -> Rows:
    """`load` is what the sensors use in a period, as a share of what the fleet can give them."""
    for load in (0.6, 0.9, 1.2):
        for theta in (0.0, 0.5, 0.9):
            lives = []
            for seed in range(INSTANCES):
                plain = generate(14, 2, seed)
                mean = load * 2 * plain.e_max / plain.alpha / 14 / PERIOD
                instance = generate(14, 2, seed, theta=theta, rates=(0.5 * mean, 1.5 * mean))
                pace: dict[str, Any] = {"period": PERIOD, "speed": 0.25, "power": 1}
                lives.append(simulate(instance, METHODS, rounds=ROUNDS, **pace).methods)
            ours, theirs = ([alive_share(each[name]) for each in lives] for name in METHODS)
            row = {"load": load, "theta": theta, "exact alive": fmean(ours)}
            yield row | {
                "greedy alive": fmean(theirs),
                "exact ahead": sum(a > b + 1e-9 for a, b in zip(ours, theirs, strict=True)),
                "exact behind": sum(a < b - 1e-9 for a, b in zip(ours, theirs, strict=True)),
                "exact died": fmean(each[METHODS[0]].sensors_died for each in lives),
                "greedy died": fmean(each[METHODS[1]].sensors_died for each in lives),
                "exact efficiency": fmean(each[METHODS[0]].efficiency for each in lives),
                "greedy efficiency": fmean(each[METHODS[1]].efficiency for each in lives),
            }


def _draining(sensors: int, chargers: int, seed: int, load: float) -> Instance:
    """Its sensors use that share of what the fleet can store in them in a period."""
    drawn = generate(sensors, chargers, seed, rates=(0.5, 1.5))
    given = chargers * drawn.e_max / drawn.alpha / PERIOD
    scale = load * given / sum(sensor.rate or 0.0 for sensor in drawn.sensors)
    return drawn.replace(sensors=[replace(s, rate=scale * (s.rate or 0.0)) for s in drawn.sensors])


def with_horizon() -> Rows:
    """Ten rounds at a load of 0.85, each planned so that the sensors live for two periods."""
    pace: dict[str, Any] = {"period": PERIOD, "horizon": 2 * PERIOD, "speed": 0.25, "power": 1}
    for sensors, chargers in ((14, 2), (30, 3), (60, 6)):
        networks = [_draining(sensors, chargers, seed, 0.85) for seed in range(INSTANCES // 2)]
        methods = ["auto", "lowest-energy-first", "earliest-deadline-first"]
        replays = [simulate(each, methods, rounds=10, time_limit=1, **pace) for each in networks]
        for name in methods:
            lives = [replay.methods[name] for replay in replays]
            early = [{d.sensor for d in life.deaths if d.begin < PERIOD} for life in lives]
            yield {
                "sensors": sensors,
                "method": name,
                "efficiency": fmean(life.efficiency for life in lives),
                "lost in round 1": sum(map(len, early)),
                "lost later": sum(life.sensors_died for life in lives) - sum(map(len, early)),
            }
