"""Our own JSON: instances and results. The schema checks shapes, and the problem checks values."""

import inspect
import re
from typing import Annotated, Any, NamedTuple, TypeGuard, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ceem_mc.formats.remarks import located
from ceem_mc.ground.errors import InputError, misspelling, suggestion
from ceem_mc.problem import (
    Charger,
    Instance,
    Plan,
    Result,
    Route,
    Rules,
    Sensor,
    Stop,
    Timing,
    Units,
)
from ceem_mc.problem.completion import refuse_misspelt_energy
from ceem_mc.problem.instance import AIMS, INSTANCE_FORMAT, INSTANCE_VERSION
from ceem_mc.problem.result import RESULT_FORMAT, RESULT_VERSION


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Id = Annotated[str, Field(coerce_numbers_to_str=True)]


class _Schema(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Site(_Schema):
    id: Id
    x: Number
    y: Number
    z: Number | None = None


class _Charger(_Site):
    # `Charger` checks these, once their units are converted.
    e_max: Any = None
    beta: Any = None
    speed: Any = None
    power: Any = None
    period: Any = None
    range: Any = None
    launch: Any = None
    returns: bool = True


class _Sensor(_Site):
    capacity: Number
    remaining: Number
    rate: Number | None = None
    service: Number | None = None


class _Units(_Schema):
    length: str = ""
    energy: str = ""
    time: str = ""
    voltage: Number | None = None


class _Rules(_Schema):
    travel: str | None = None
    rescue: bool | None = None
    loss: str | None = None
    travel_in_budget: bool | None = None


class _Instance(_Schema):
    format: str
    version: int
    name: Id | None = None
    e_max: Number
    e_low: Number
    e_dead: Number = 0.0
    alpha: Number
    beta: Number
    theta: Number
    rules: _Rules | None = None
    # `Timing` checks these, once their units are converted.
    timing: dict[str, Any] | None = None
    operation: str | None = None
    objective: str | None = None
    units: _Units = _Units()
    crs: str | None = None
    sensors: list[_Sensor] = Field(fail_fast=True)
    chargers: list[_Charger] = Field(fail_fast=True)
    # The matrix checks its own entries, far faster.
    distances: Any = None
    durations: Any = None


# Other programs may add keys of their own to a plan.
class _Stop(BaseModel):
    # `Route` looks among the other keys for misspelt ones.
    model_config = ConfigDict(extra="allow")

    at: Id | None
    energy: Number | None = None
    wait: Number | None = None


class _Route(BaseModel):
    charger: Id
    path: list[Id]
    energy: dict[str, Number] | None = None
    stops: list[_Stop] | None = None

    @model_validator(mode="before")
    @classmethod
    def _path_from_stops(cls, route: Any) -> Any:
        """Beside a path, "stops" is a key of the other program's own."""
        if not isinstance(route, dict) or route.get("stops") is None:
            return route
        return (
            {**route, "stops": None} if route.get("path") else {**route, "path": [], "energy": {}}
        )


class _TimedRoute(_Route):
    energy: dict[str, Number]
    arrivals: tuple[Number, ...] | None = None
    seconds: Number | None = None

    def as_route(self) -> Route:
        if self.stops is None:
            return Route(self.charger, self.path, self.energy, self.arrivals, self.seconds)
        stops = [
            Stop(s.at, s.energy, s.wait or 0.0, getattr(s, "arrival", None)) for s in self.stops
        ]
        return Route(self.charger, stops=stops)


class _Plan(BaseModel):
    routes: list[_Route]


class _Saved(_Schema):
    """Pydantic checks the values' own dataclasses."""

    model_config = ConfigDict(allow_inf_nan=False)

    routes: list[_TimedRoute]
    result: Result


Schema = TypeVar("Schema", bound=BaseModel)
_RESULT_KEYS = inspect.signature(Result).parameters.keys() - {"plan"}
_SCHEMA_AT: dict[str, type[BaseModel]] = {
    "sensors": _Sensor,
    "chargers": _Charger,
    "rules": _Rules,
    "units": _Units,
    "routes": _Route,
}


def is_ours(value: object) -> TypeGuard[dict[str, Any]]:
    """Also if it lacks its format, since a reader of records would drop its settings."""
    if not isinstance(value, dict):
        return False
    settings = {"e_max", "e_low", "alpha", "beta", "theta", "rules"} & set(value)
    is_marked = str(value.get("format")).lower().startswith("ceem")
    return is_marked or ("chargers" in value and len(settings) >= 3)


def as_document(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError("must be a JSON object, in braces")
    return value


def check_format(document: dict[str, Any], expected: str, newest: int) -> None:
    found, version = document.get("format", expected), document.get("version", newest)
    if found != expected:
        raise InputError(f"format is {found!r:.60}, but {expected!r} is needed here")
    if str(version).removesuffix(".0") not in map(str, range(1, newest + 1)):
        raise InputError(
            f"version is {version!r:.40}, but this ceem-mc reads up to version {newest}; "
            "a newer file needs a newer ceem-mc"
        )


def validated(schema: type[Schema], document: dict[str, Any]) -> Schema:
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        # A misspelt key is both unknown and missing; the first says more.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    *parents, key = fault["loc"] or ("the file",)
    path = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in fault["loc"]).lstrip(".")
    known = (_SCHEMA_AT.get(str(parents[0]), schema) if parents else schema).model_fields
    if fault["type"] == "extra_forbidden":
        hint = suggestion(key, known) or f"; the keys are {', '.join(known)}"
        raise InputError(f"{path}: unknown key{hint}")
    if fault["type"] in ("missing", "missing_argument"):
        raise InputError(f"{path} is missing{misspelling(str(key), fault['input'], known)}")
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    cause = re.sub(r"a valid dictionary.*", "an object, in braces", cause)
    given = fault["input"]
    shown = "" if isinstance(given, list | dict) else f" (it is {given!r:.40})"
    raise InputError(f"{path}: {cause}{shown}")


class Draft(NamedTuple):
    """An instance file, which options may yet change. `timing` has its `AIMS` too."""

    untimed: Instance
    timing: dict[str, Any]


def instance_from(document: dict[str, Any]) -> Instance:
    untimed, timing = draft_from(document)
    aims = {key: timing.pop(key) for key in AIMS if key in timing}
    return untimed.replace(timing=timing or None, **aims)


def draft_from(document: dict[str, Any]) -> Draft:
    check_format(document, INSTANCE_FORMAT, INSTANCE_VERSION)
    data = validated(_Instance, document)
    sensors: list[Sensor] = []
    try:
        for sensor in data.sensors:
            sensors.append(Sensor(**vars(sensor)))
    except InputError as error:
        raise InputError(f"sensors[{len(sensors)}]: {error}") from None
    with located("rules"):
        rules = Rules(**(data.rules or _Rules()).model_dump(exclude_none=True))
    units, chargers = Units(**vars(data.units)), []
    for number, charger in enumerate(data.chargers):
        with located(f"chargers[{number}]"):
            units, own = units.of_charger(charger.model_dump(exclude_none=True))
        chargers.append(Charger(**own))
    untimed = Instance(
        name=data.name or "",
        sensors=sensors,
        chargers=chargers,
        rules=rules,
        distances=data.distances,
        durations=data.durations,
        units=units,
        **data.model_dump(include={"e_max", "e_low", "e_dead", "alpha", "beta", "theta", "crs"}),
    )
    keys = {key: value for key, value in (data.timing or {}).items() if value is not None}
    with located("timing"):
        # A bare number here is in the file's own units, as we write it.
        untimed.units.check({key: value for key, value in keys.items() if isinstance(value, str)})
        if (units := untimed.units.named_by(keys)) != untimed.units:
            untimed = untimed.replace(units=units)
        timing = {} if data.timing is None else vars(Timing.of(units.numbers(keys)))
    return Draft(untimed, timing | data.model_dump(include=set(AIMS), exclude_none=True))


def plan_from(document: dict[str, Any]) -> dict[str, Any]:
    """Its "routes" alone, for `completed`."""
    check_format(document, RESULT_FORMAT, RESULT_VERSION)
    plan = validated(_Plan, document).model_dump(exclude_unset=True)
    for number, route in enumerate(document["routes"]):
        refuse_misspelt_energy(route, number)
    return plan


def result_from(document: dict[str, Any]) -> Result:
    check_format(document, RESULT_FORMAT, RESULT_VERSION)
    fields = {key: document[key] for key in _RESULT_KEYS if document.get(key) is not None}
    if fields.get("objective", "efficiency") == "efficiency":
        fields |= _values(document)
        if isinstance(history := fields.get("history"), list):
            fields["history"] = [as_document(row) | _values(row) for row in history]
    saved = validated(_Saved, {"routes": document.get("routes"), "result": fields})
    result, routes = saved.result, [route.as_route() for route in saved.routes]
    return result if result.efficiency is None else result.replace(plan=Plan(routes))


def _values(scores: dict[str, Any]) -> dict[str, Any]:
    """Version 1 may have `efficiency` and `bound` alone."""
    return {"value": scores.get("efficiency"), "value_bound": scores.get("bound")}
