"""The commands that make an instance or a model: generate, import and export."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import ceem_mc
from ceem_mc.cli.groups import amount, option
from ceem_mc.cli.options import (
    Chargers,
    Constraints,
    EnergyFlags,
    Seed,
    TableFlags,
    amounts,
    read_instance,
)
from ceem_mc.cli.outputs import check_destinations, deliver
from ceem_mc.cli.rule_flags import RuleFlags
from ceem_mc.cli.terminal import show_json
from ceem_mc.ground.files import check_writable
from ceem_mc.problem import Instance, Rules
from ceem_mc.problem.generator import Layout, Stations

InstanceFile = Annotated[
    Path, typer.Argument(help="An instance: JSON, a table, xlsx, YAML, or a routing file.")
]
Output = Annotated[
    list[Path] | None, option("A .json file or a picture; repeat for more.", "-o", "--output")
]


def _hand_over(instance: Instance, paths: list[Path] | None) -> None:
    if not paths:
        show_json(instance.to_dict())
        return
    check_destinations(paths, None)
    deliver(*(partial(ceem_mc.write, instance, path) for path in paths))


def generate(
    *,
    sensors: Annotated[int, option("How many sensors.")],
    chargers: Annotated[int, option("How many chargers.")],
    seed: Seed = 0,
    output: Output = None,
    side: Annotated[Any, amount("The square's side, M; 5·√n unless set.", "2km")] = None,
    capacity: Annotated[str, typer.Option(help="E0, or several to draw from.")] = "50",
    layout: Annotated[Layout, typer.Option(help="Where the sensors lie.")] = "uniform",
    stations: Annotated[Stations, typer.Option(help="Where the stations lie.")] = "uniform",
    height: Annotated[Any, amount("Draw each sensor's z from 0 to this.", "10m")] = None,
    rates: Annotated[
        str | None, option("Draw the energy that each sensor uses a second.", metavar="LOW,HIGH")
    ] = None,
    one_way: Annotated[
        bool, option("Draw a detour for each direction of each leg.", "--one-way")
    ] = False,
    energy: EnergyFlags,
    rules: RuleFlags,
) -> None:
    """Draw a random instance as in section 5 of the paper."""
    from ceem_mc.formats.instance.timing import check_threats

    instance = ceem_mc.generate(
        sensors,
        chargers,
        seed,
        side=side,
        capacity=amounts(capacity),
        layout=layout,
        stations=stations,
        height=height,
        rates=None if rates is None else amounts(rates),
        rules=Rules(**rules.overrides()),
        one_way=one_way,
        **energy.settings(),
        **rules.timing(),
    )
    check_threats(instance, rules.timing())
    _hand_over(instance, output)


def import_(
    file: InstanceFile,
    *,
    output: Output = None,
    chargers: Chargers = None,
    seed: Seed = 0,
    table: TableFlags,
    energy: EnergyFlags,
    rules: RuleFlags,
) -> None:
    """Turn a table into an instance, saying what was understood and assumed."""
    _hand_over(read_instance(file, table, energy, rules, chargers, seed), output)


def export(
    file: InstanceFile,
    *,
    output: Annotated[
        list[Path], option("A .lp, .mps or .nl file; repeat for more.", "-o", "--output")
    ],
    minimise: Annotated[
        bool,
        option("Turn a maximum into a minimum, for solvers that ignore OBJSENSE.", "--minimise"),
    ] = False,
    constraints: Constraints = None,
    chargers: Chargers = None,
    seed: Seed = 0,
    table: TableFlags,
    energy: EnergyFlags,
    rules: RuleFlags,
) -> None:
    """Write the model for another solver. Its optimum is the best value of the objective."""
    instance = read_instance(file, table, energy, rules, chargers, seed)
    check_writable(*output)
    write = partial(ceem_mc.export, instance, minimise=minimise, constraints=constraints)
    deliver(*(partial(write, path) for path in output))
