"""What each charger does. A plan is well formed once built, but may break any rule."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

from ceem_mc.ground.errors import InputError, checked_number, misspelling

_ROUTE_KEYS = ("charger", "path", "energy")


class _Amounts(dict[str, float]):
    """Read-only. It is a dict so that `asdict`, `deepcopy` and `json` all take it."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a route's energy cannot be changed; make a new Route")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _Amounts, (dict(self),)


def is_listing(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


@dataclass(frozen=True)
class Route:
    """What one charger does.

    Args:
        charger: Its id.
        path: The ids of its stops, in order and without the station.
        energy: What it spends on each sensor, by id.
        arrivals: In a timed result, the second of each arrival. The evaluator fills it in.
        seconds: Likewise, the second at which the route ends.
    """

    charger: str
    path: Sequence[str] = ()
    energy: Mapping[str, float] = field(default_factory=dict, hash=False)
    arrivals: Sequence[float] | None = field(default=None, compare=False, repr=False)
    seconds: float | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.charger, str):
            raise InputError(f"a route's charger must be an id string, not {self.charger!r}")
        label = f"route of {self.charger!r}"
        if not is_listing(self.path):
            raise InputError(f"{label}: path must be a list of sensor ids")
        if not isinstance(self.energy, Mapping):
            raise InputError(f"{label}: energy must map sensor ids to amounts")
        path = tuple(self.path)
        for sensor in (*path, *self.energy):
            if not isinstance(sensor, str):
                raise InputError(f"{label}: sensor ids must be strings, not {sensor!r}")
        energy = {
            sensor: checked_number(f"{label}: energy for {sensor!r}", amount)
            for sensor, amount in self.energy.items()
        }
        object.__setattr__(self, "path", path)
        object.__setattr__(self, "energy", _Amounts(energy))

    @property
    def knot(self) -> tuple[str, str] | None:
        """The first leg that the path also crosses the other way, as an eight's does."""
        legs = dict.fromkeys(itertools.pairwise(self.path))
        return next(((a, b) for a, b in legs if a != b and (b, a) in legs), None)

    def to_dict(self) -> dict[str, Any]:
        """As in its JSON."""
        route = {"charger": self.charger, "path": list(self.path), "energy": dict(self.energy)}
        if self.arrivals is None:
            return route
        return route | {"arrivals": list(self.arrivals), "seconds": self.seconds}


@dataclass(frozen=True)
class Plan:
    """What all chargers do.

    Args:
        routes: At most one for each charger. A charger without one stays at its station.
    """

    routes: Sequence[Route] = ()

    def __post_init__(self) -> None:
        if not is_listing(self.routes):
            raise InputError("routes must be a list")
        routes = tuple(_as_route(route, number) for number, route in enumerate(self.routes))
        seen = set()
        for route in routes:
            if route.charger in seen:
                raise InputError(f"charger {route.charger!r} has more than one route")
            seen.add(route.charger)
        object.__setattr__(self, "routes", routes)

    @classmethod
    def of(cls, value: object) -> "Plan":
        """Accept a plan, a result, a mapping with "routes", or a list of routes."""
        if isinstance(value, Plan):
            return value
        routes: Any = (
            value.get("routes") if isinstance(value, Mapping) else getattr(value, "routes", value)
        )
        if not is_listing(routes):
            raise InputError(f'a plan needs a list of "routes", but got {value!r:.60}')
        return cls(routes)

    def to_dict(self) -> dict[str, Any]:
        """As in its JSON."""
        return {"routes": [route.to_dict() for route in self.routes]}


def _as_route(value: object, number: int) -> Route:
    if isinstance(value, Route):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"routes[{number}] must have a charger, a path and an energy")
    for key in _ROUTE_KEYS:
        if key not in value:
            raise InputError(f"routes[{number}] lacks {key!r}{misspelling(key, value)}")
    return Route(*(value[key] for key in _ROUTE_KEYS))
