"""A network to be charged: immutable, and valid once built."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast, get_args

from ceem_mc.ground.errors import InputError, check_choice, check_type, checked_count
from ceem_mc.ground.notebook import Shown
from ceem_mc.ground.wording import listed
from ceem_mc.problem.objective import OBJECTIVES, OBJECTIVES_OF, Objective, ObjectiveName, Operation
from ceem_mc.problem.rules import Rules
from ceem_mc.problem.sites import Charger, Equipment, Sensor, store_number
from ceem_mc.problem.timing import Timing
from ceem_mc.problem.units import Units

if TYPE_CHECKING:
    from ceem_mc.problem.added.statement import Additions
    from ceem_mc.problem.arrays import Arrays
    from ceem_mc.problem.distances import DistanceMatrix

INSTANCE_FORMAT = "ceem-mc-instance"
INSTANCE_VERSION = 4
DEFAULT_ALPHA = 1.25
MAX_SENSORS = 1_000_000
MAX_CHARGERS = 10_000
# They are given beside the keys of timing, and set together with those.
AIMS = ("operation", "objective")
# An objective that is left to the operation.
_USUAL = cast(ObjectiveName, None)
KEYS_OF_ROUNDS = ("period", "range", "launch", "returns")


@dataclass(frozen=True, kw_only=True)
class Instance(Shown):
    """A network to be charged, with its rules and its objective.

    Args:
        sensors: At least one.
        chargers: At least one.
        e_max: What each charger can spend, unless it has its own.
        e_low: The level at or below which a sensor must be rescued.
        e_dead: The level at which a sensor stops.
        alpha: What a charger spends for each unit that a sensor stores.
        beta: The energy for each unit of distance, unless a charger has its own.
        theta: The floor: the share of its `e_max` that each charger must spend on charging.
        rules: The four switches.
        name: For results and reports.
        crs: The PROJ definition of x and y, where they were projected from degrees.
        distances: A matrix over the sensors and then the chargers, from row to column, with None
            where there is no direct way. A leg then costs the shortest path through it, whatever
            the positions are.
        durations: A matrix of seconds, laid out as `distances` is. A leg then takes the quickest
            path through it, whatever its length or the speed.
        timing: Without it, nothing takes time.
        operation: One "round", or "continuous": until the horizon, chargers refill and come back
            to sensors. A plan is then a schedule.
        objective: For a round, "efficiency" unless it is "travel", "charge", "deaths" or
            "makespan". For continuous operation, "deaths" unless it is "lifetime".
        units: They only say what the numbers are in.
    """

    sensors: Sequence[Sensor] = field(repr=False)
    chargers: Sequence[Charger] = field(repr=False)
    e_max: float
    e_low: float
    e_dead: float = 0.0
    alpha: float = DEFAULT_ALPHA
    beta: float = 1.0
    theta: float = 0.0
    rules: Rules = field(default_factory=Rules)
    name: str = ""
    crs: str | None = None
    distances: Sequence[Sequence[float | None]] | None = field(default=None, repr=False)
    durations: Sequence[Sequence[float | None]] | None = field(default=None, repr=False)
    timing: Timing | None = None
    operation: Operation = "round"
    objective: ObjectiveName = _USUAL
    units: Units = field(default_factory=Units, compare=False, repr=False)

    def __post_init__(self) -> None:
        self._store_sites("sensors", Sensor, MAX_SENSORS)
        self._store_sites("chargers", Charger, MAX_CHARGERS)
        store_number(self, "e_max", above=0)
        store_number(self, "e_low", least=0)
        store_number(self, "e_dead", least=0)
        store_number(self, "alpha", least=1)
        store_number(self, "beta", above=0)
        store_number(self, "theta", least=0, most=1)
        check_type("rules", self.rules, Rules, "a Rules object")
        check_type("name", self.name, str, "a string")
        for name in ("distances", "durations"):
            if getattr(self, name) is not None:
                self._store_matrix(name)
        self._store_objective()
        if self.timing is not None:
            object.__setattr__(self, "timing", Timing.of(self.timing))
        units = Units.of(self.units)
        is_in_metres = self.crs and self.crs.endswith("+units=m") and self.distances is None
        object.__setattr__(self, "units", units.filled(Units("m")) if is_in_metres else units)
        if self.is_continuous:
            self._check_continuous()
        if self.clock:
            self._check_timing()

    def _store_objective(self) -> None:
        check_choice("operation", self.operation, OBJECTIVES_OF)
        allowed = OBJECTIVES_OF[self.operation]
        if self.objective is _USUAL:
            object.__setattr__(self, "objective", allowed[0])
        check_choice("objective", self.objective, get_args(ObjectiveName))
        if self.objective not in allowed:
            raise InputError(
                f"continuous operation has the objective deaths or lifetime, not {self.objective}"
                if self.is_continuous
                else f"the objective {self.objective} is for continuous operation; add --continuous"
            )

    def _check_continuous(self) -> None:
        lacking = {
            "--horizon (the second at which the run ends)": not self.horizon,
            "--power (the energy that a charger spends in a second of charging)": any(
                own.power == math.inf for own in self.equipment
            ),
            "each sensor's rate (the energy that it uses in a second; see --columns)": all(
                sensor.rate is None for sensor in self.sensors
            ),
        }
        if missing := [what for what in lacking if lacking[what]]:
            raise InputError(f"continuous operation needs {listed(missing)}")
        for charger in self.chargers:
            if keys := [key for key in charger.own if key in KEYS_OF_ROUNDS]:
                raise InputError(
                    f"charger {charger.id!r} has its own {listed(keys)}, which continuous "
                    "operation does not take"
                )

    def _check_timing(self) -> None:
        if self.rules.travel == "star":
            what = "makespan" if self.objective == "makespan" and not self.timing else "timing"
            raise InputError(f"star travel has no path, so it has no {what}; use --travel tour")
        if self.durations and (paced := next((c for c in self.chargers if c.speed), None)):
            raise InputError(
                f"charger {paced.id!r} has its own speed, but the durations say how long each leg "
                "takes; leave out one or the other"
            )
        power = min(own.power for own in self.equipment)
        stored = power / self.loss_factor
        for sensor in self.threatened:
            if stored <= (sensor.rate or 0.0):
                raise InputError(
                    f"sensor {sensor.id} would drain while it is charged: it uses "
                    f"{sensor.rate:.6g} a second, and stores {stored:.6g} at a power of "
                    f"{power:.6g}"
                )

    def _store_matrix(self, name: str) -> None:
        from ceem_mc.problem.distances import DistanceMatrix

        rows = getattr(self, name)
        matrix = rows if isinstance(rows, DistanceMatrix) else DistanceMatrix(rows, name)
        if len(matrix) != len(self.sensors) + len(self.chargers):
            raise InputError(
                f"{name} has {len(matrix)} rows, but needs one for each of the "
                f"{len(self.sensors)} sensors, and then the {len(self.chargers)} chargers"
            )
        object.__setattr__(self, name, matrix)

    def _store_sites(self, name: str, kind: type[Sensor | Charger], limit: int) -> None:
        wanted = f"a list of {kind.__name__} objects"
        check_type(name, getattr(self, name), Iterable, wanted)
        sites = tuple(getattr(self, name))
        if not sites:
            raise InputError(f"the instance has no {name}")
        checked_count(f"the number of {name}", len(sites), most=limit)
        seen = set()
        for site in sites:
            check_type(name, site, kind, wanted)
            if site.id in seen:
                raise InputError(f"the id {site.id!r} is repeated among the {name}")
            seen.add(site.id)
        object.__setattr__(self, name, sites)

    @property
    def additions(self) -> "Additions | None":
        """A user's constraints. Only an instance that a solve or a check has extended has any."""
        return None

    @property
    def plain(self) -> "Instance":
        """Without additions."""
        return self

    @property
    def aim(self) -> Objective:
        """What plans are valued by."""
        return (self.additions and self.additions.objective) or OBJECTIVES[self.objective]

    @property
    def points(self) -> list[tuple[float, float]]:
        """The sensors' positions, then the stations'."""
        return [(s.x, s.y) for s in self.sensors] + [(c.x, c.y) for c in self.chargers]

    @property
    def matrix(self) -> "DistanceMatrix | None":
        """`distances`, as the type that it has once checked."""
        return cast("DistanceMatrix | None", self.distances)

    @property
    def time_matrix(self) -> "DistanceMatrix | None":
        """The same for `durations`."""
        return cast("DistanceMatrix | None", self.durations)

    @property
    def clock(self) -> Timing | None:
        """The timing by which plans are followed: the default, if only other keys speak of time."""
        # Durations alone limit nothing, so a star can do without them.
        has_durations = self.durations and self.rules.travel == "tour"
        is_timed = self.objective == "makespan" or has_durations or self._has_own_times
        return self.timing or (Timing() if is_timed else None)

    @property
    def is_continuous(self) -> bool:
        return self.operation == "continuous"

    @property
    def horizon(self) -> float:
        return self.timing.horizon if self.timing else 0.0

    @cached_property
    def threatened(self) -> tuple[Sensor, ...]:
        """The sensors that would die before the horizon, if there is one."""
        if not (self.timing and self.horizon):
            return ()
        return tuple(s for s in self.sensors if self.timing.threatens(s, self.e_dead))

    def lasts(self, sensor: Sensor) -> float:
        """The seconds until it dies without a charge: 0 if it starts below `e_dead`."""
        spare = sensor.remaining - self.e_dead
        return 0.0 if spare < 0 else spare / sensor.rate if sensor.rate else math.inf

    @cached_property
    def _has_own_times(self) -> bool:
        return any(charger.speed or charger.power or charger.period for charger in self.chargers)

    @cached_property
    def equipment(self) -> tuple[Equipment, ...]:
        """Each charger's."""
        timing = self.timing or Timing()
        times = timing.speed, timing.power or math.inf, timing.period or math.inf
        usual = Equipment(self.e_max, self.beta, *times, range=math.inf, launch=0.0, returns=True)
        return tuple(usual._replace(**charger.own) for charger in self.chargers)

    def comes_home(self, charger: Charger | Equipment) -> bool:
        """Whether its route ends at its station. None need to in continuous operation."""
        return charger.returns and not self.is_continuous

    @property
    def is_one_way(self) -> bool:
        """Whether some distance differs by direction."""
        return self.matrix is not None and self.matrix.is_one_way

    @property
    def loss_factor(self) -> float:
        """k: what a charger spends for each unit that a sensor stores."""
        return self.alpha if self.rules.loss == "charger" else 1.0

    @property
    def demand(self) -> float:
        """What it would cost the chargers to fill every sensor."""
        return self.loss_factor * math.fsum(s.capacity - s.remaining for s in self.sensors)

    def arrays(self) -> "Arrays":
        """Read-only NumPy arrays, for a heuristic to work on."""
        return self._arrays

    @cached_property
    def _arrays(self) -> "Arrays":
        # NumPy is imported only now, so that the command line starts quickly.
        from ceem_mc.problem.arrays import Arrays

        return Arrays.of(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some fields changed.

        Args:
            **changes: New values, by the name of the field.
        """
        for name in changes:
            check_choice("a field of an instance", name, self.__dataclass_fields__)
        if changes.get("operation", self.operation) != self.operation and self._has_usual_objective:
            changes.setdefault("objective", _USUAL)
        return dataclasses.replace(self, **changes)

    @property
    def _has_usual_objective(self) -> bool:
        return self.objective == OBJECTIVES_OF[self.operation][0]

    def with_timing(self, **changes: Any) -> "Instance":
        """A copy with some entries of its timing, its operation or its objective changed.

        Args:
            **changes: Entries of `Timing`, `operation` and `objective`. None changes nothing. An
                entry may have a unit, as in period="8h". A speed or a power must, if the instance
                has `units`.
        """
        changes = {key: value for key, value in changes.items() if value is not None}
        aims = {key: changes.pop(key) for key in AIMS if key in changes}
        if not changes and all(aims[key] == getattr(self, key) for key in aims):
            return self
        has_speed = bool(self.timing or self.durations) or all(c.speed for c in self.chargers)
        self.units.check({"objective": self.objective} | aims | changes, has_speed=has_speed)
        units = self.units.named_by(changes)
        timing = (
            (self.timing or Timing()).replace(**units.numbers(changes)) if changes else self.timing
        )
        return self.replace(timing=timing, units=units, **aims)

    def to_dict(self) -> dict[str, Any]:
        """As in its JSON."""
        keys = ("id", "x", "y", "z", "capacity", "remaining", "rate", "service")
        sensors = [_entries(sensor, *keys) for sensor in self.sensors]
        chargers = [_entries(each, "id", "x", "y", "z") | each.own for each in self.chargers]
        aims: dict[str, Any] = {"timing": self.timing.to_dict()} if self.timing else {}
        aims |= {"operation": self.operation} if self.is_continuous else {}
        aims |= {"objective": self.objective} if self.objective != "efficiency" else {}
        aims |= {"units": units} if (units := self.units.to_dict()) else {}
        return {
            "format": INSTANCE_FORMAT,
            "version": INSTANCE_VERSION,
            "name": self.name,
            "e_max": self.e_max,
            "e_low": self.e_low,
            **({"e_dead": self.e_dead} if self.e_dead else {}),
            "alpha": self.alpha,
            "beta": self.beta,
            "theta": self.theta,
            "rules": self.rules.to_dict(),
            **aims,
            **({"crs": self.crs} if self.crs else {}),
            "sensors": sensors,
            "chargers": chargers,
            **({"distances": list(map(list, self.distances))} if self.distances else {}),
            **({"durations": list(map(list, self.durations))} if self.durations else {}),
        }


def _entries(site: Sensor | Charger, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(site, name)) is not None}


def check_instance(value: object) -> None:
    check_type("the instance", value, Instance, "an Instance, such as read() returns")
