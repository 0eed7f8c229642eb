"""The five sweeps of the paper's section 5, under our reading and under others."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ceem_mc.benchmarks.study import MOST_INSTANCES, Case, derived_seed
from ceem_mc.ground.errors import checked_count
from ceem_mc.problem import Instance, Rules

SUITE, OURS = "paper", "ours"
L0 = 50.0
BASE: Mapping[str, Any] = {"sensors": 400, "side": 100.0, "capacity": 50.0, "e_max": 2000.0}


class Sweep(NamedTuple):
    parameter: str
    values: range
    fleets: tuple[int, ...]


SWEEPS = {
    "m": Sweep("chargers", range(4, 17, 2), (0,)),
    "e_max": Sweep("e_max", range(2500, 5501, 500), (8,)),
    "n": Sweep("sensors", range(200, 801, 100), (8, 12)),
    "E0": Sweep("capacity", range(40, 101, 20), (8, 12)),
    "M": Sweep("side", range(40, 161, 20), (8, 12)),
}
# Each reading changes the generator's arguments, or sets a label that PaperCase acts on.
READINGS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "heaviest edges cut": ({}, {"cut": "heaviest"}),
    "stations at region centres": ({}, {"stations": "regions"}),
    "stations in the middle": ({"stations": "centre"}, {}),
    "beta 0.5": ({"beta": 0.5}, {}),
    "beta 2": ({"beta": 2.0}, {}),
    "beta 4": ({"beta": 4.0}, {}),
}


class PaperCase(Case):
    """Other readings of the paper concern its two heuristics alone."""

    @property
    def variant(self) -> tuple[object, object]:
        return self.labels.get("stations"), self.labels.get("cut")

    @property
    def options(self) -> Mapping[str, Any]:
        return {"cut": self.labels["cut"]} if "cut" in self.labels else {}

    def takes(self, method: str) -> bool:
        return self.labels["reading"] == OURS or method in ("ring", "eight")

    def instance_for(self, method: str, options: Mapping[str, Any]) -> Instance:
        instance = self.instance()
        if self.labels.get("stations") != "regions":
            return instance
        from ceem_mc.heuristics.wandering.regions import region_centres

        loops = 2 if method == "eight" else 1
        centres = region_centres(instance, loops, options.get("cut", "lightest"))
        homes = [replace(c, x=x, y=y) for c, (x, y) in zip(instance.chargers, centres, strict=True)]
        return instance.replace(chargers=homes)


def paper_cases(
    repeats: int,
    reading_repeats: int,
    seed: int,
    overrides: Mapping[str, Any],
    switches: Mapping[str, Any],
) -> list[Case]:
    """`overrides` replace fixed values; a sweep still varies its own parameter."""
    rounds = checked_count("repeats", repeats)
    rounds += len(READINGS) * checked_count("--readings", reading_repeats, least=0)
    points = sum(len(sweep.values) * len(sweep.fleets) for sweep in SWEEPS.values())
    checked_count("the number of instances", rounds * points, most=MOST_INSTANCES)
    fixed = {**BASE, **overrides, "rules": Rules(**switches).to_dict()}
    cases = list(_sweeps(OURS, repeats, seed, fixed, {}))
    for reading, (arguments, labels) in READINGS.items():
        cases += _sweeps(reading, reading_repeats, seed, fixed | arguments, labels)
    cases[0].instance()
    return cases


def _sweeps(
    reading: str, repeats: int, seed: int, fixed: dict[str, Any], labels: dict[str, Any]
) -> Iterator[Case]:
    suffix = "" if reading == OURS else "-" + reading.replace(" ", "-")
    for repeat in range(repeats):
        for name, sweep in SWEEPS.items():
            for fleet in sweep.fleets:
                for value in sweep.values:
                    drawn = {"seed": derived_seed(seed, name, fleet, repeat)}
                    source = fixed | drawn | {"chargers": fleet, sweep.parameter: value}
                    where = {"sweep": name, "x": value, "repeat": repeat, "reading": reading}
                    point = f"{name}={value}" + f"-m{fleet}" * (fleet > 0)
                    yield PaperCase(f"{point}-r{repeat}{suffix}", source, where | labels)
