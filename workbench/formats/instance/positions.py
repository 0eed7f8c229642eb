"""Settle the stations, and bring all positions into one plane."""

from collections.abc import Sequence, Sized
from statistics import fmean

from ceem_mc.formats.instance import geography
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.sites import check_same_space
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.formats.roles.way_cells import Roads
from ceem_mc.ground.errors import InputError, checked_number


def place_sites(
    survey: Survey, station_file: Survey | None, roads: Roads, options: ReadOptions, tell: Tell
) -> str | None:
    """Returns the plane's definition."""
    crs: str | None = survey.stated.get("crs")
    if crs and geography.is_geographic(crs):
        geography.unproject([*survey.sensors, *survey.stations], crs)
        crs, survey.in_degrees = None, True
    given = [_given_station(point) for point in options.stations]
    if station_file is not None and station_file.stations:
        given = station_file.stations
        if (own := station_file.stated.get("crs")) and own != crs and (crs or survey.in_degrees):
            if geography.length_unit(own) not in ("", options.own_units.length):
                raise InputError(f"--stations-file has another crs, {own:.60}; save it in degrees")
            geography.unproject(given, own)
            station_file.in_degrees = True
        survey.has_altitudes |= station_file.has_altitudes
        if crs and station_file.in_degrees:
            geography.project(given, crs, survey.sensors[0])
        else:
            check_same_space(station_file, survey)
    elif crs:
        geography.project_if_degrees(given, crs, survey.sensors[0], tell)
    if given:
        for table in ("distances", "durations"):
            if getattr(survey, table) is not None and table not in roads:
                raise InputError(
                    f"its {table} lead only to its own stations, so it can take no others"
                )
        survey.stations, survey.turns = given, []
    sites = [*survey.sensors, *survey.stations]
    points = [(site.x, site.y) for site in sites]
    if crs and survey.distances is None and geography.is_stretched(crs, points):
        if options.own_units.length != "m":
            raise InputError(f"its crs, {crs:.60}, stretches lengths here; save it in degrees")
        tell(f"its crs, {crs:.60}, stretches lengths here, so went back to degrees")
        geography.unproject(sites, crs)
        survey.in_degrees = True
    if survey.in_degrees:
        crs = geography.centred_crs(survey.sensors)
        for station in survey.stations:
            geography.orient(station, survey.sensors[0], tell)
        geography.project(sites, crs)
        tell(f"projected latitude and longitude to metres: {crs}")
    _settle_heights(sites, survey.has_altitudes and "distances" not in roads, options)
    survey.stations = survey.stations or [_assumed_station(survey, options, tell)]
    return crs


def _settle_heights(sites: Sequence[Site], are_altitudes: bool, options: ReadOptions) -> None:
    for site in () if options.z else sites:
        site.z = None
    lacking = next((site for site in sites if site.z is None), None)
    if lacking and are_altitudes and any(site.z for site in sites):
        raise InputError(
            f"{lacking.place} has no altitude, though other sites do, and would be at sea level; "
            "give it one, as a third number of --station, or give --no-z"
        )


def _given_station(point: Sequence[float]) -> Site:
    if not isinstance(point, Sized) or len(point) not in (2, 3):
        raise InputError(f"--station needs two numbers, or three with a height, not {point!r:.40}")
    x, y, *z = (checked_number("--station", value) for value in point)
    return Site("--station", None, x, y, z=z[0] if z else None, unordered=True)


def _assumed_station(survey: Survey, options: ReadOptions, tell: Tell) -> Site:
    if options.has_roads and not survey.has_positions:
        return Site("--distances", None, 0.0, 0.0)
    if options.chargers is None:
        raise InputError(
            "has no station; give --station X,Y, or --station-rows K if the first rows are "
            "stations, or --stations-file, or just --chargers M to start from the centre"
        )
    x, y, z = (fmean(getattr(site, axis) or 0 for site in survey.sensors) for axis in "xyz")
    tell("assumed one station at the sensors' centre; --station sets it")
    return Site("the centre", None, x, y, z=z if survey.has_altitudes else None)
