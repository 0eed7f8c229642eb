"""Settle the stations, and bring all positions into one plane."""

import math
from collections.abc import Sequence, Sized

from ceem_mc.formats.instance import geography
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.sites import check_same_space
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.ground.errors import InputError, checked_number


def place_sites(
    survey: Survey, station_file: Survey | None, options: ReadOptions, tell: Tell
) -> str | None:
    """Returns the plane's definition."""
    crs: str | None = survey.stated.get("crs")
    given = [_given_station(point) for point in options.stations]
    if station_file is not None:
        given = station_file.stations
        survey.stated |= station_file.stated
        if crs and station_file.in_degrees:
            geography.project(given, crs, survey.sensors[0])
        else:
            check_same_space(station_file, survey)
    elif crs:
        geography.project_if_degrees(given, crs, survey.sensors[0], tell)
    if given:
        if survey.distances is not None and options.distances is None:
            raise InputError(
                "its distances lead only to its own stations, so it can take no others"
            )
        if survey.stations:
            tell(f"--station{'s-file' * bool(station_file)} replaces the file's stations")
        survey.stations, survey.turns = given, []
    if survey.in_degrees:
        crs = geography.centred_crs(survey.sensors)
        for station in survey.stations:
            geography.orient(station, survey.sensors[0], tell)
        geography.project([*survey.sensors, *survey.stations], crs)
        tell(f"projected latitude and longitude to metres: {crs}")
    survey.stations = survey.stations or [_assumed_station(survey, options, tell)]
    return crs


def _given_station(point: Sequence[float]) -> Site:
    if not isinstance(point, Sized) or len(point) not in (2, 3):
        raise InputError(f"--station needs x and y, and perhaps z, not {point!r:.40}")
    x, y, *z = (checked_number("--station", value) for value in point)
    return Site("--station", None, x, y, z=z[0] if z else None, unordered=True)


def _assumed_station(survey: Survey, options: ReadOptions, tell: Tell) -> Site:
    if options.distances is not None and not survey.has_positions:
        return Site("--distances", None, 0.0, 0.0)
    if options.chargers is None:
        raise InputError(
            "has no station; give --station X,Y, or --station-rows K if the first rows are "
            "stations, or --stations-file, or just --chargers M to start from the centre"
        )
    x, y = (math.fsum(getattr(s, a) for s in survey.sensors) / len(survey.sensors) for a in "xy")
    tell("assumed one station at the sensors' centre; --station sets it")
    return Site("the centre", None, x, y)
