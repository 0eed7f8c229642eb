"""The instances of `bench gap`, from its flags."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ceem_mc.cli.groups import option
from ceem_mc.cli.options import amounts, given, numbers
from ceem_mc.ground.errors import InputError
from ceem_mc.problem.generator import Layout

if TYPE_CHECKING:
    from ceem_mc.benchmarks.study import Case

Values = dict[str, Any]


def refuse(options: Values, reason: str) -> None:
    if options:
        raise InputError(f"{reason}, so {', '.join(options).replace('_', '-')} cannot be set")


@dataclass(frozen=True)
class SizeFlags:
    """`read` and `drawn` return the cases, and the settings that made them."""

    sensors: Annotated[str | None, option("Sizes; 8,12 for random instances unless set.")] = None
    chargers: Annotated[str | None, option("Fleets; 2,3 unless set. Files take one.")] = None
    repeats: Annotated[int | None, option("Instances of each size; 5 unless set.")] = None
    side: Annotated[float | None, option("The square's side; 5·√n unless set.")] = None
    layout: Annotated[Layout | None, option("Where the random sensors lie.")] = None
    rates: Annotated[
        str | None, option("What random sensors use in a second.", metavar="LOW,HIGH")
    ] = None

    def standard(self, name: str, kinds: str | None) -> "list[Case]":
        from ceem_mc.benchmarks.suites.standard import standard_cases

        refuse(given(vars(self) | {"sensors": None, "layout": None}), "the standard set is fixed")
        sensors = numbers("--sensors", self.sensors, int) if self.sensors else None
        wanted = ["-".join(filter(None, (self.layout, kind))) for kind in (kinds or "").split(",")]
        return standard_cases(sensors, list(filter(None, wanted)), name)

    def read(
        self, files: list[Path], values: Values, switches: Values, seed: int
    ) -> "tuple[list[Case], Values]":
        from ceem_mc.benchmarks.suites.cases import file_cases

        refuse(given(vars(self) | {"chargers": None}), "the instances come from files")
        if self.chargers is not None:
            fleet, *more = numbers("--chargers", self.chargers, int)
            refuse({"more than one fleet": more} if more else {}, "the instances come from files")
            values = values | {"chargers": fleet}
        cases = file_cases(files, switches, seed=seed, **values)
        options = {name: str(value) for name, value in values.items()}
        return cases, {"files": [case.name for case in cases], **options}

    def drawn(self, values: Values, switches: Values, seed: int) -> "tuple[list[Case], Values]":
        from ceem_mc.benchmarks.suites.cases import GRID_PARAMETERS, grid_cases

        usable = set(GRID_PARAMETERS) - {"stations"}
        refuse({k: v for k, v in values.items() if k not in usable}, "no file is given")
        defaults: Values = {"sensors": "8,12", "chargers": "2,3", "repeats": 5}
        chosen = defaults | given(vars(self)) | values
        chosen |= {"rates": amounts(self.rates)} if self.rates is not None else {}
        repeats = chosen.pop("repeats")
        sizes = {
            name: numbers(f"--{name}", chosen.pop(name), int) for name in ("sensors", "chargers")
        }
        grid = sizes | {name: [value] for name, value in chosen.items()}
        return grid_cases(grid, repeats, seed, switches), {**sizes, **chosen, "repeats": repeats}
