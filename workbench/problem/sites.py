"""Sensors and chargers: immutable, and valid once built."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from ceem_mc.ground.errors import LARGEST_NUMBER, InputError, check_type, checked_number


def store_number(owner: object, name: str, label: str = "", **limits: float) -> None:
    number = checked_number(label + name, getattr(owner, name), **limits)
    object.__setattr__(owner, name, number)


def _check_site(site: "Sensor | Charger", kind: str) -> str:
    """Check what sensors and chargers share, and return the prefix for further messages."""
    if not isinstance(site.id, str) or not site.id:
        raise InputError(f"a {kind}'s id must be a non-empty string, not {site.id!r}")
    label = f"{kind} {site.id!r}: "
    store_number(site, "x", label)
    store_number(site, "y", label)
    if site.z is not None:
        store_number(site, "z", label)
    return label


@dataclass(frozen=True, slots=True)
class Sensor:
    """A sensor and its battery.

    Args:
        id: Its name, which no other sensor has.
        x: Its position.
        y: Its position.
        capacity: What its battery holds.
        remaining: What it has at the start.
        z: Its height.
        rate: The energy that it uses in a second.
        service: Seconds before its charging begins, in place of the timing's.
    """

    id: str
    x: float
    y: float
    capacity: float
    remaining: float
    z: float | None = None
    rate: float | None = None
    service: float | None = None

    def __post_init__(self) -> None:
        if self._is_plain():
            return
        label = _check_site(self, "sensor")
        store_number(self, "capacity", label, above=0)
        store_number(self, "remaining", label, least=0)
        for name in ("rate", "service"):
            if getattr(self, name) is not None:
                store_number(self, name, label, least=0)
        if self.remaining > self.capacity:
            raise InputError(
                f"{label}remaining {self.remaining:.10g} is above capacity {self.capacity:.10g}"
            )

    def _is_plain(self) -> bool:
        """Valid as it stands. A study draws millions, and the full check is much slower."""
        return (
            type(self.x) is type(self.y) is type(self.capacity) is type(self.remaining) is float
            and self.z is self.rate is self.service is None
            and type(self.id) is str
            and self.id != ""
            and 0 <= self.remaining < self.capacity
            and abs(self.x) + abs(self.y) + self.capacity <= LARGEST_NUMBER
        )


class Equipment(NamedTuple):
    """What a charger has, whether that is its own or the instance's. Infinity is no limit."""

    e_max: float
    beta: float
    speed: float
    power: float
    period: float
    range: float
    launch: float
    returns: bool


@dataclass(frozen=True, slots=True)
class Charger:
    """A mobile charger.

    Args:
        id: Its name, which no other charger has.
        x: Its station's position.
        y: Its station's position.
        z: Its station's height.
        e_max: What it can spend, in place of the instance's. Its floor is theta times this.
        beta: Its energy for each unit of distance, in place of the instance's.
        speed: In place of the timing's.
        power: In place of the timing's.
        period: In place of the timing's.
        range: The longest that its route may be.
        launch: The energy that it uses by leaving at all, which counts as moving.
        returns: If false, its route and its time end at its last stop.
    """

    id: str
    x: float
    y: float
    z: float | None = None
    _: KW_ONLY
    e_max: float | None = None
    beta: float | None = None
    speed: float | None = None
    power: float | None = None
    period: float | None = None
    range: float | None = None
    launch: float = 0.0
    returns: bool = True

    def __post_init__(self) -> None:
        label = _check_site(self, "charger")
        for name in ("e_max", "beta", "speed", "power", "period"):
            if getattr(self, name) is not None:
                store_number(self, name, label, above=0)
        if self.range is not None:
            store_number(self, "range", label, least=0)
        store_number(self, "launch", label, least=0)
        check_type(f"{label}returns", self.returns, bool, "true or false")

    @property
    def own(self) -> dict[str, Any]:
        """The part of its `Equipment` that it states itself."""
        stated = {name: getattr(self, name) for name in Equipment._fields}
        return {key: value for key, value in stated.items() if value != _UNSTATED.get(key)}


_UNSTATED = {"launch": 0.0, "returns": True}
