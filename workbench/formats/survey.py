"""What a file says about a network, and what the user adds, before they make an instance."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ceem_mc.formats.numerals import Mark
from ceem_mc.ground.files import PathLike

if TYPE_CHECKING:
    from ceem_mc.problem.distances import Matrix

Settling = Literal["mean", "max"]


@dataclass(slots=True)
class Site:
    """`place` locates it in the file. Under degrees, x is the longitude and y the latitude."""

    place: str
    id: str | None
    x: float
    y: float
    capacity: float | None = None
    remaining: float | None = None
    remaining_share: float | None = None
    demand: float | None = None
    rate: float | None = None
    z: float | None = None


@dataclass
class Survey:
    """`stated` are instance fields from the file; `customary` are those that its kind implies.

    `distances` is over the sensors and then the stations. `fleet` is a number of chargers.
    """

    sensors: list[Site]
    stations: list[Site]
    in_degrees: bool = False
    stated: dict[str, Any] = field(default_factory=dict)
    customary: dict[str, float] = field(default_factory=dict)
    distances: "Matrix | None" = None
    has_positions: bool = True
    fleet: int | None = None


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
    seed: int = 0
    encoding: str | None = None
    decimal: Mark | None = None
    sheet: str | None = None
    z: bool = False
    keep_rates: bool = False
    distances: PathLike | None = None
    symmetric: Settling | None = None
    ignore_limits: bool = False
