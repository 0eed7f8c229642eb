"""Which chargers there are, where each starts, and what it has of its own."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.names import simplified
from ceem_mc.formats.roles.survey import Survey, Vehicle
from ceem_mc.ground.errors import InputError, checked_count
from ceem_mc.ground.wording import counted, quoted, some
from ceem_mc.problem import Charger
from ceem_mc.problem.instance import MAX_CHARGERS
from ceem_mc.problem.units import Units, quantity


class Start(NamedTuple):
    """A charger, and the number of its station."""

    home: int
    vehicle: Vehicle


def settle_fleet(
    survey: Survey, station_file: Survey | None, options: ReadOptions, tell: Tell
) -> Units:
    """Choose the file that describes the chargers, and convert their amounts.

    Returns the instance's units, to which a shift may add that of time.
    """
    source = station_file if station_file and _is_described(station_file) else survey
    units, vehicles = options.own_units, _vehicles(source)
    is_table = any(isinstance(vehicle.own.get("e_max"), str) for vehicle in vehicles)
    for vehicle in vehicles:
        with located(vehicle.place if source is survey else f"its fleet, {vehicle.place}"):
            _check_bare(vehicle, units, in_degrees=survey.in_degrees)
            units, vehicle.own = units.of_charger(vehicle.own)
            Charger(vehicle.name or "c", 0, 0, **vehicle.own)
    if is_table:
        _share_energy([v for v in vehicles if v.count != 0], survey, options, tell)
    if source is not survey:
        tell(f"its chargers are those of {options.stations_file}")
        has_tables = survey.distances is not None or survey.durations is not None
        if _is_described(source) and (options.has_roads or has_tables):
            _join_stations(source, survey)
        survey.vehicles, survey.fleet = source.vehicles, None
    elif (station_file or len(options.stations)) and _is_described(survey):
        survey.vehicles = vehicles
    elif survey.vehicles and _is_described(replace(survey, vehicles=[])):
        raise InputError("both its stations and its chargers describe the fleet; keep one")
    return units


def _join_stations(fleet: Survey, network: Survey) -> None:
    """Chargers that stand at the network's own stations have the roads of those."""
    names = {(site.x, site.y): site.id for site in network.stations if network.has_positions}
    if fleet.stations and all((site.x, site.y) in names for site in fleet.stations):
        fleet.vehicles = _vehicles(fleet)
        for vehicle, site in zip(fleet.vehicles, fleet.stations, strict=True):
            vehicle.home = names[site.x, site.y]
        fleet.stations = []


def _vehicles(survey: Survey) -> list[Vehicle]:
    return survey.vehicles or [site.vehicle or Vehicle(site.place) for site in survey.stations]


def _is_described(survey: Survey) -> bool:
    return bool(survey.vehicles) or any(v.own or v.count is not None for v in _vehicles(survey))


def _check_bare(vehicle: Vehicle, units: Units, *, in_degrees: bool) -> None:
    """Few would write a shift in seconds, or think in the metres that degrees are projected to."""
    examples = {
        "speed": "km/h" * bool(units.length),
        "power": "W" * bool(units.energy),
        "period": "h" * bool(units.length or units.energy),
        "range": "km" * in_degrees,
        "beta": "Wh/km" * in_degrees,
    }
    for key, text in vehicle.own.items():
        if isinstance(text, str) and examples.get(key) and not quantity(key, text)[1]:
            raise InputError(
                f"{key} needs a unit, as the network's other numbers have theirs; name it in the "
                f"header, as in '{key} ({examples[key]})'"
            )


def _share_energy(
    vehicles: list[Vehicle], survey: Survey, options: ReadOptions, tell: Tell
) -> None:
    """One energy for all is the instance's, unless the blanks have another to fall back on."""
    energies = {vehicle.own.get("e_max") for vehicle in vehicles}
    has_other = options.e_max is not None or "e_max" in survey.stated
    if len(energies - {None}) == 1 and not (None in energies and has_other):
        (survey.stated["e_max"],) = energies - {None}
        fate = "" if options.e_max is None else ", gives way to --e-max"
        tell(f"e_max = {survey.stated['e_max']:g}, the chargers' own energy{fate}")
        for vehicle in vehicles:
            vehicle.own.pop("e_max", None)


def starts_of(survey: Survey, options: ReadOptions) -> list[Start]:
    """Once the stations are settled. Further chargers take them in turn."""
    vehicles = _vehicles(survey)
    if survey.vehicles:
        rows = list(map(Start, _homes(survey), vehicles))
    else:
        rows = [Start(home, vehicles[home]) for home in survey.turns or range(len(vehicles))]
    counts = [1 if row.vehicle.count is None else row.vehicle.count for row in rows]
    name, stated = "the number of vehicles", sum(counts) if survey.fleet is None else survey.fleet
    count = stated if options.chargers is None else options.chargers
    checked_count(name if options.chargers is None else "--chargers", count, most=MAX_CHARGERS)
    if _is_described(survey):
        checked_count(name, sum(counts), most=MAX_CHARGERS)
    listed = [row for row, times in zip(rows, counts, strict=True) for _ in range(times)]
    if count != stated and (_differ(listed) or len({row.home for row in listed}) > 1 < max(counts)):
        raise InputError(
            f"its {stated} chargers differ, so --chargers {count} cannot tell which are meant; "
            "give each kind its count in a file for --stations-file"
        )
    return [listed[n % len(listed)] for n in range(count)]


def _differ(starts: list[Start]) -> bool:
    return any(start.vehicle.own != starts[0].vehicle.own for start in starts)


def _homes(survey: Survey) -> list[int]:
    """Of the chargers that have no position."""
    stations, asked = survey.stations, [vehicle.home for vehicle in survey.vehicles]
    places = {(s.x, s.y, s.z) for s in stations} if survey.has_positions else stations
    if len(places) == 1 and len(set(asked) - {None}) <= 1:
        return [0] * len(asked)
    known = {simplified(site.id): number for number, site in enumerate(stations) if site.id}
    for vehicle in survey.vehicles:
        if simplified(vehicle.home or "") not in known:
            names = quoted([site.id for site in stations if site.id])
            raise InputError(
                f"the charger of {vehicle.place} starts at {vehicle.home or 'no named station'}; "
                "give each its position" + f", or a column depot with one of {names}" * bool(known)
            )
    return [known[simplified(home or "")] for home in asked]


def chargers_of(survey: Survey, starts: list[Start], tell: Tell) -> list[Charger]:
    stations, count = survey.stations, len(starts)
    homes = [stations[start.home] for start in starts]
    if survey.vehicles or _differ(starts) or any(start.vehicle.count for start in starts):
        ids = _numbered([start.vehicle.name for start in starts])
    else:
        if count < len(stations) and not _is_described(survey):
            tell(f"only the first {count} of {len(stations)} stations have a charger")
        names = [station.id for station in stations]
        is_distinct = count <= len({s.home for s in starts}) and len(set(names)) == len(names)
        ids = [home.id if is_distinct and all(names) else None for home in homes]
    shown = dict.fromkeys(f"({home.x:.10g}, {home.y:.10g})" for home in homes)
    tell(f"{counted(count, 'charger')}, at {some(list(shown), 4)}")
    return [
        Charger(name or f"c{n}{survey.charger_suffix}", at.x, at.y, at.z, **start.vehicle.own)
        for n, (name, at, start) in enumerate(zip(ids, homes, starts, strict=True), 1)
    ]


def _numbered(names: list[str | None]) -> list[str | None]:
    """A name that is repeated becomes drone-1, drone-2 and so on, past any that is taken."""
    uses, last, ids = Counter(names), Counter[str](), list[str | None]()
    for name in names:
        made = name
        while name and uses[name] > 1 and made in uses:
            last[name] += 1
            made = f"{name}-{last[name]}"
        ids.append(made)
    return ids
