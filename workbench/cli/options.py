"""Options that mean the same in several commands."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ceem_mc.cli.groups import amount, option
from ceem_mc.cli.rule_flags import RuleFlags
from ceem_mc.formats.cells.numerals import Mark
from ceem_mc.formats.options import Settling
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.quantities import split_quantity
from ceem_mc.heuristics.options import Cut
from ceem_mc.problem import Instance, Plan

Seed = Annotated[int, typer.Option(help="Seed for everything random.")]
Constraints = Annotated[
    str | None,
    option("A function that adds to the Pyomo model, as file.py:function.", metavar="FUNCTION"),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]


def numbers(name: str, text: str, kind: type = float) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise InputError(f"{name} needs {what} separated by commas, not {text!r}") from None


def amounts(text: str) -> list[Any]:
    """Separated by commas. Those with units are checked where they are converted."""
    parts = [(part, split_quantity(part)) for part in text.split(",")]
    return [found[0] if found and not found[1] else part for part, found in parts]


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True)
class EnergyFlags:
    e_max: Annotated[Any, amount("Each charger's energy.", "2kWh")] = None
    e_low: Annotated[
        Any,
        amount(
            "The level at which a sensor needs rescue; for a file, also a share such as 20%.", "8Wh"
        ),
    ] = None
    e_dead: Annotated[Any, amount("The level at which a sensor stops.", "540J")] = None
    alpha: Annotated[float | None, option("Energy spent for each unit stored.")] = None
    beta: Annotated[Any, amount("Energy for each unit of distance.", "150Wh/km")] = None
    theta: Annotated[str | None, option("The floor, as a share of e_max.", metavar="0..1|auto")] = (
        None
    )

    def settings(self) -> dict[str, Any]:
        try:
            theta = self.theta if self.theta in (None, "auto") else float(str(self.theta))
        except ValueError:
            raise InputError(f"--theta must be a number or auto, not {self.theta!r}") from None
        return given(vars(self) | {"theta": theta})


@dataclass(frozen=True)
class MethodOptionFlags:
    iterations: Annotated[
        int | None, option("search: stop after this many moves; a seed then repeats.")
    ] = None
    l0: Annotated[float | None, option("ring, eight: the longest edge of the graph.")] = None
    cut: Annotated[Cut | None, option("ring, eight: the tree edges to cut.")] = None

    def settings(self) -> dict[str, Any]:
        return given(vars(self))


@dataclass(frozen=True)
class TableFlags:
    columns: Annotated[
        str | None,
        option(
            "What each column is, in order; - skips one. "
            "From id,x,y,z,capacity,remaining,rate,service,lat,lon,demand,type, "
            "or xy, latlon or lonlat for a pair in one cell. A unit may follow, as in service:min."
        ),
    ] = None
    station: Annotated[
        list[str] | None, option("A station; repeat for more.", metavar="X,Y[,Z]")
    ] = None
    station_rows: Annotated[int | None, option("How many leading rows are stations.")] = None
    stations_file: Annotated[Path | None, option("A second table, of stations.")] = None
    capacity: Annotated[Any, amount("Every sensor's battery capacity.", "10Wh")] = None
    remaining: Annotated[
        str | None, option("Every sensor's energy: 20, 40%, or a seeded range such as 0:40.")
    ] = None
    drain: Annotated[
        Any, amount("Run the sensors down at their rates, for so many seconds.", "2d")
    ] = None
    units: Annotated[
        str | None, option("What bare lengths and energies are in.", metavar="km,Wh")
    ] = None
    voltage: Annotated[Any, amount("The batteries', to convert mAh.", "3.7V")] = None
    encoding: Annotated[str | None, option("The text encoding, such as cp1251.")] = None
    decimal: Annotated[Mark | None, option("The decimal mark.")] = None
    sheet: Annotated[str | None, option("The workbook's sheet.")] = None
    skip_rows: Annotated[int | None, option("Skip so many rows at the top.")] = None
    row: Annotated[int | None, option("Which network, from 1, if the file has several.")] = None
    key: Annotated[str | None, option("The key or variable that holds the sensors.")] = None
    sensor_types: Annotated[str | None, option("Types that are sensors.", metavar="A,B")] = None
    station_types: Annotated[str | None, option("Types that are stations.", metavar="A,B")] = None
    z: Annotated[bool, option("Keep the sites' heights.", "--z/--no-z")] = True
    keep_rates: Annotated[
        bool, option("Keep the sensors' rates.", "--keep-rates/--no-keep-rates")
    ] = True
    distances: Annotated[
        Path | None,
        option("Distances: a square table, from,to,distance, or a routing service's answer."),
    ] = None
    distance_unit: Annotated[str | None, option("The unit of --distances, such as km.")] = None
    durations: Annotated[Path | None, option("Travel times, in any layout of --distances.")] = None
    duration_unit: Annotated[str | None, option("The unit of the travel times, such as min.")] = (
        None
    )
    symmetric: Annotated[
        Settling | None, option("Even out distances and times that differ by direction.")
    ] = None
    one_way: Annotated[
        bool, option("A pair that a table gives once serves that direction alone.", "--one-way")
    ] = False
    ignore_limits: Annotated[
        bool,
        option("Read a routing file without its durations and time windows.", "--ignore-limits"),
    ] = False

    def settings(self) -> dict[str, Any]:
        stations = [tuple(numbers("--station", text)) for text in self.station or ()]
        changed = {name: v for name, v in vars(self).items() if v != getattr(TableFlags, name)}
        return given(changed | {"station": None, "stations": stations or None})

    def read_plan(self, file: Path, instance: Instance) -> Plan:
        from ceem_mc.formats import read_plan

        return read_plan(file, instance, encoding=self.encoding, decimal=self.decimal)


Chargers = Annotated[int | None, option("How many chargers; they take the stations in turn.")]


def read_instance(
    file: Path,
    table: TableFlags,
    energy: EnergyFlags,
    rules: RuleFlags,
    chargers: int | None,
    seed: int,
) -> Instance:
    from ceem_mc.formats import read

    settings = table.settings() | energy.settings() | rules.timing()
    return read(file, rules=rules.overrides(), chargers=chargers, seed=seed, **settings)
