"""What the user adds to a file."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, get_args

from ceem_mc.formats.cells.numerals import Mark
from ceem_mc.ground.errors import check_choice, check_type, checked_count
from ceem_mc.ground.files import PathLike
from ceem_mc.problem.objective import OBJECTIVES
from ceem_mc.problem.timing import TIMING_KEYS, Timing

Settling = Literal["mean", "max"]
TIMING_OPTIONS = (*TIMING_KEYS, "objective")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keyword arguments of `read`; docs/formats.md describes them."""

    columns: str | Sequence[str] | None = None
    stations: Sequence[Sequence[float]] = ()
    station_rows: int | None = None
    stations_file: PathLike | None = None
    chargers: int | None = None
    capacity: float | None = None
    remaining: float | str | None = None
    drain: float | None = None
    e_max: float | None = None
    e_low: float | None = None
    alpha: float | None = None
    beta: float | None = None
    theta: float | str | None = None
    speed: float | None = None
    power: float | None = None
    service: float | None = None
    period: float | None = None
    horizon: float | None = None
    objective: str | None = None
    seed: int = 0
    encoding: str | None = None
    decimal: Mark | None = None
    sheet: str | None = None
    z: bool = False
    keep_rates: bool = False
    distances: PathLike | None = None
    symmetric: Settling | None = None
    one_way: bool = False
    ignore_limits: bool = False
    skip_rows: int | None = None
    row: int | None = None
    key: str | None = None
    sensor_types: str | Sequence[str] | None = None
    station_types: str | Sequence[str] | None = None

    @classmethod
    def of(cls, options: dict[str, Any]) -> Self:
        for name in options:
            check_choice("an option of read", name, [field.name for field in fields(cls)])
        return cls(**options)

    def __post_init__(self) -> None:
        for name in ("columns", "sensor_types", "station_types"):
            given = getattr(self, name)
            check_type(name, given, str | Sequence | None, "a string or a list of strings")
            for each in () if isinstance(given, str | None) else given:
                check_type(f"each of {name}", each, str, "a string")
        check_type("stations", self.stations, Collection, "a list of pairs")
        check_type("encoding", self.encoding, str | None, "the name of an encoding")
        check_type("key", self.key, str | None, "the name of a key or variable")
        if self.decimal is not None:
            check_choice("--decimal", self.decimal, get_args(Mark))
        if self.symmetric is not None:
            check_choice("--symmetric", self.symmetric, get_args(Settling))
        for name in ("z", "keep_rates", "one_way", "ignore_limits"):
            check_type(name, getattr(self, name), bool, "true or false")
        for name, least in (("station_rows", 0), ("skip_rows", 0), ("row", 1)):
            if getattr(self, name) is not None:
                checked_count(flag(name), getattr(self, name), least=least)
        if self.objective is not None:
            check_choice("--objective", self.objective, OBJECTIVES)
        Timing.of({key: value for key, value in self.timing.items() if key != "objective"})

    @property
    def timing(self) -> dict[str, Any]:
        """Those that are set, as arguments for `Instance.with_timing`."""
        return {key: value for key in TIMING_OPTIONS if (value := getattr(self, key)) is not None}

    @property
    def adds_time(self) -> bool:
        return bool(self.given(*TIMING_KEYS)) or self.objective == "makespan"

    @property
    def keeps_rates(self) -> bool:
        return self.keep_rates or bool(self.horizon)

    def given(self, *names: str) -> list[str]:
        """The flags of those that are set."""
        return [flag(name) for name in names if getattr(self, name) is not None]


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def comma_separated(words: str | Sequence[str]) -> list[str]:
    return [word.strip() for word in (words.split(",") if isinstance(words, str) else words)]
