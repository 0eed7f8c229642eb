"""Make an instance from what the file says and the options add. Nothing is assumed in silence."""

import math
import re
from collections.abc import Callable, Sequence, Sized
from dataclasses import replace
from random import Random
from typing import TYPE_CHECKING, Any

from ceem_mc.formats import geography
from ceem_mc.formats.matrices import drawn_positions
from ceem_mc.formats.numerals import parse_number
from ceem_mc.formats.survey import ReadOptions, Site, Survey
from ceem_mc.formats.text import Tell, located
from ceem_mc.ground.errors import InputError, checked_count, checked_number
from ceem_mc.problem import Charger, Instance, Rules, Sensor, auto_theta
from ceem_mc.problem.distances import DistanceMatrix
from ceem_mc.problem.generator import FLEET_SHARE, LOW_LEVEL
from ceem_mc.problem.instance import DEFAULT_ALPHA, MAX_CHARGERS, MAX_SENSORS

if TYPE_CHECKING:
    from ceem_mc.formats.roads import Roads


def assemble(
    survey: Survey, options: ReadOptions, rules: Rules, tell: Tell, roads: "Roads | None"
) -> Instance:
    if not survey.sensors:
        raise InputError("has no sensors")
    checked_count("the number of sensors", len(survey.sensors), most=MAX_SENSORS)
    crs = _place_sites(survey, options, tell)
    fleet = survey.fleet or len(survey.stations) if options.chargers is None else options.chargers
    homes = [
        n % len(survey.stations)
        for n in range(checked_count("--chargers", fleet, most=MAX_CHARGERS))
    ]
    distances = _distances(survey, homes, roads, options, tell)
    sensors = _sensors(survey, options, tell)
    chargers = _chargers(survey.stations, homes, tell)

    def setting(name: str, default: float, source: str) -> Any:
        given = getattr(options, name)
        if given is not None or name in survey.stated:
            return survey.stated[name] if given is None else given
        if name in survey.customary:
            default, source = survey.customary[name], "usual for this kind of file"
        tell(f"assumed {name} = {default:.6g} ({source}); --{name.replace('_', '-')} sets it")
        return default

    smallest = min(sensor.capacity for sensor in sensors)
    instance = Instance(
        name=survey.stated["name"],
        sensors=sensors,
        chargers=chargers,
        e_max=1.0,
        e_low=setting("e_low", LOW_LEVEL * smallest, f"{LOW_LEVEL:g} of the smallest capacity"),
        alpha=setting("alpha", DEFAULT_ALPHA, "the default"),
        beta=setting("beta", 1.0, "the default"),
        rules=rules,
        crs=crs,
        distances=distances,
    )
    fair_share = FLEET_SHARE * instance.demand / len(chargers) or smallest
    instance = instance.replace(e_max=setting("e_max", fair_share, f"{FLEET_SHARE:g} × demand / m"))
    theta = setting("theta", auto_theta(instance), "0.9 of what the demand allows")
    urgent = sum(sensor.remaining <= instance.e_low for sensor in sensors)
    tell(f"{len(sensors)} sensors, {urgent} of them at or below e_low")
    return instance.replace(theta=auto_theta(instance) if theta == "auto" else theta)


def replace_stations(survey: Survey, stations: list[Site], options: ReadOptions) -> None:
    if survey.distances is not None and options.distances is None:
        raise InputError("its distances lead only to its own stations, so it can take no others")
    survey.stations = stations


def _given_station(point: Sequence[float]) -> Site:
    if not isinstance(point, Sized) or len(point) not in (2, 3):
        raise InputError(f"--station needs x and y, and perhaps z, not {point!r:.40}")
    x, y, *z = (checked_number("--station", value) for value in point)
    return Site("--station", None, x, y, z=z[0] if z else None)


def _distances(
    survey: Survey, homes: list[int], roads: "Roads | None", options: ReadOptions, tell: Tell
) -> DistanceMatrix | None:
    """Over the sensors and then the chargers. Sites without positions get theirs here."""
    direct, count = survey.distances, len(survey.sensors)
    if roads is not None:
        from ceem_mc.formats.roads import between_sites

        names = [_sensor_id(site, number) for number, site in enumerate(survey.sensors, 1)]
        with located(options.distances):
            direct = between_sites(roads, names, [site.id for site in survey.stations], tell)
    if direct is None:
        return None
    matrix = DistanceMatrix(direct)
    if not survey.has_positions:
        sites = [*survey.sensors, *survey.stations]
        for site, point in zip(sites, drawn_positions(matrix, tell), strict=True):
            site.x, site.y = point
    return matrix.among([*range(count), *(count + home for home in homes)])


def _sensor_id(site: Site, number: int) -> str:
    return f"s{number}" if site.id is None else site.id


def _place_sites(survey: Survey, options: ReadOptions, tell: Tell) -> str | None:
    """Settle the stations, and bring all positions into the plane. Returns its definition."""
    if options.stations:
        if survey.stations:
            tell("--station replaces the file's stations")
        replace_stations(survey, [_given_station(point) for point in options.stations], options)
    crs: str | None = survey.stated.get("crs")
    if survey.in_degrees:
        for station in survey.stations if options.stations else ():
            geography.orient(station, survey.sensors[0], tell)
        crs = geography.centred_crs(survey.sensors)
        geography.project([*survey.sensors, *survey.stations], crs)
        tell(f"projected latitude and longitude to metres: {crs}")
    if not survey.stations and options.distances is not None and not survey.has_positions:
        survey.stations = [Site("--distances", None, 0.0, 0.0)]
    if not survey.stations:
        if options.chargers is None:
            raise InputError(
                "has no station; give --station X,Y, or --station-rows K if the first rows are "
                "stations, or --stations-file, or just --chargers M to start from the centre"
            )
        x, y = (
            math.fsum(getattr(s, a) for s in survey.sensors) / len(survey.sensors) for a in "xy"
        )
        survey.stations = [Site("the centre", None, x, y)]
        tell("assumed one station at the sensors' centre; --station sets it")
    return crs


def _chargers(stations: Sequence[Site], taken: list[int], tell: Tell) -> list[Charger]:
    count = len(taken)
    if count < len(stations):
        tell(f"only the first {count} of {len(stations)} stations have a charger")
    names = [station.id for station in stations]
    named = count <= len(stations) and all(names) and len(set(names)) == len(names)
    homes = [stations[number] for number in taken]
    shown = ", ".join(f"({home.x:.10g}, {home.y:.10g})" for home in stations[: min(count, 4)])
    tell(f"{count} charger{'s' * (count > 1)}, at {shown}{', …' * (min(count, len(stations)) > 4)}")
    return [
        Charger(home.id if named and home.id else f"c{number}", home.x, home.y, home.z)
        for number, home in enumerate(homes, 1)
    ]


def _sensors(survey: Survey, options: ReadOptions, tell: Tell) -> list[Sensor]:
    first = survey.sensors[0]
    common = options.capacity
    if common is None and first.capacity is None:
        if "capacity" not in survey.customary:
            raise InputError("has no battery capacity; give --capacity")
        common = survey.customary["capacity"]
        tell(f"assumed capacity = {common:g} (usual for this kind of file); --capacity sets it")
    elif common is not None:
        tell(f"capacity = {checked_number('--capacity', common, above=0):g} for every sensor")
    remaining_of = _remaining_rule(survey, options, tell)
    seconds = None if options.drain is None else checked_number("--drain", options.drain, least=0)
    if seconds is not None:
        if first.rate is None:
            raise InputError("--drain needs a rate column; name it with --columns")
        tell(f"drained each sensor at its rate for {seconds:g} s, to zero at the least")
    sensors, places = [], dict[str, str]()
    for number, site in enumerate(survey.sensors, 1):
        name = _sensor_id(site, number)
        capacity = common or site.capacity or 0.0
        try:
            if name in places:
                raise InputError(f"the id {name!r} is repeated from {places[name]}")
            rate = site.rate if options.keep_rates else None
            sensor = Sensor(
                name, site.x, site.y, capacity, remaining_of(site, capacity), site.z, rate
            )
            if seconds is not None:
                left = sensor.remaining - seconds * checked_number("rate", site.rate, least=0)
                sensor = replace(sensor, remaining=max(0.0, left))
        except InputError as error:
            raise InputError(f"{site.place}: {error}") from None
        places[name] = site.place
        sensors.append(sensor)
    return sensors


def _remaining_rule(
    survey: Survey, options: ReadOptions, tell: Tell
) -> Callable[[Site, float], float]:
    first = survey.sensors[0]
    given = survey.customary.get("remaining") if options.remaining is None else options.remaining
    if given is not None:
        return _given_remaining(str(given), options.seed, tell)
    if first.demand is not None:
        tell("remaining = capacity − demand")
    elif first.remaining is None and first.remaining_share is None:
        raise InputError(
            "has no remaining energy; give --remaining as a value (20), a share of capacity "
            "(40%), or a range to draw from (0:40 or 0%:80%)"
        )

    def from_file(site: Site, capacity: float) -> float:
        if site.demand is not None:
            return capacity - checked_number("demand", site.demand, least=0, most=capacity)
        return (
            capacity * (site.remaining_share or 0.0) if site.remaining is None else site.remaining
        )

    return from_file


def _given_remaining(text: str, seed: int, tell: Tell) -> Callable[[Site, float], float]:
    ends = [end.strip() for end in re.split(r":|\.\.", text)]
    if len(ends) > 2:
        raise InputError(f"--remaining must be one value or LOW:HIGH, not {text!r}")
    values = [parse_number("--remaining", end.rstrip("% ")) for end in ends]
    low, high = checked_number("--remaining", values[0], least=0), values[-1]
    if high < low:
        raise InputError(f"--remaining {text} must give the lower end first")
    drawn = f"drawn evenly from {text} with seed {seed}" if high > low else f"= {text}"
    tell(f"remaining {drawn} for every sensor")
    rng = Random(checked_count("seed", seed, least=0))

    def draw(_: Site, capacity: float) -> float:
        scale = capacity / 100 if "%" in text else 1.0
        if high * scale > capacity * (1 + 1e-12):
            raise InputError(f"--remaining {text} is above the capacity of {capacity:g}")
        return min(capacity, scale * (low + (high - low) * rng.random()))

    return draw
