"""Between degrees and metres."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.survey import Site
from ceem_mc.ground.errors import InputError

# At this distance from its centre, the projection stretches lengths by 0.4%.
MOST_RADIUS = 1_000_000
# The projection of our own planes, which is known without loading PROJ.
_OURS = "+proj=aeqd"
_WAY_OUT = "if these are planar coordinates, name them so with --columns, such as --columns x,y"


def _projection(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"crs is not a coordinate system: {error}") from None


def centred_crs(sites: Sequence[Site]) -> str:
    """An azimuthal equidistant plane around the sites, which may straddle longitude 180."""
    _check_degrees(sites)
    angles = [math.radians(site.x) for site in sites]
    longitude = math.degrees(math.atan2(sum(map(math.sin, angles)), sum(map(math.cos, angles))))
    latitude = math.fsum(site.y for site in sites) / len(sites)
    return f"{_OURS} +lat_0={latitude:.6f} +lon_0={longitude:.6f} +datum=WGS84 +units=m"


def _check_degrees(sites: Sequence[Site]) -> None:
    for site in sites:
        if abs(site.y) > 90 or not -180 <= site.x <= 360:
            raise InputError(
                f"{site.place}: latitude {site.y:g} and longitude {site.x:g} cannot be degrees; "
                f"{_WAY_OUT}; if they are swapped, use --columns lon,lat"
            )


def project(sites: Sequence[Site], crs: str, centre: Site | None = None) -> None:
    """`centre` is in the plane already, and is its origin if not given."""
    _check_degrees(sites)
    xs, ys = _projection(crs).transform([site.x for site in sites], [site.y for site in sites])
    middle = (centre.x, centre.y) if centre else (0.0, 0.0)
    for site, x, y in zip(sites, xs, ys, strict=True):
        if not math.dist((x, y), middle) <= MOST_RADIUS:
            raise InputError(
                f"{site.place}: latitude {site.y:g} and longitude {site.x:g} lie over "
                f"{MOST_RADIUS // 1000:,} km from the network's centre; {_WAY_OUT}"
            )
        site.x, site.y = x, y


def orient(station: Site, sensor: Site, tell: Tell) -> None:
    """People write degrees in either order, and only one puts the station near the sensors."""

    def apart(longitude: float, latitude: float) -> float:
        return math.hypot((longitude - sensor.x + 180) % 360 - 180, latitude - sensor.y)

    if station.unordered:
        if apart(station.y, station.x) < apart(station.x, station.y):
            station.x, station.y = station.y, station.x
        tell(f"{station.place} read as longitude {station.x:.10g}, latitude {station.y:.10g}")


def project_if_degrees(stations: Sequence[Site], crs: str, sensor: Site, tell: Tell) -> None:
    """For a network in a plane already. Numbers that cannot be degrees near it are the plane's."""
    for station in stations:
        trial = replace(station)
        try:
            ((longitude, latitude),) = to_degrees([(sensor.x, sensor.y)], crs)
            orient(trial, replace(sensor, x=longitude, y=latitude), Tell(None))
            said = f"longitude {trial.x:.10g}, latitude {trial.y:.10g}"
            project([trial], crs, sensor)
        except InputError:
            tell.warn(
                f"{station.place} is no place near the network in degrees, so took it as x and y"
            )
        else:
            tell(f"{station.place} read as {said}")
            station.x, station.y = trial.x, trial.y


def is_geographic(crs: str) -> bool:
    """Whether its coordinates are degrees."""
    if crs.startswith(_OURS):
        return False
    import pyproj

    try:
        return bool(pyproj.CRS(crs).is_geographic)
    except pyproj.exceptions.ProjError:
        return False


def is_plain_degrees(crs: str) -> bool:
    """Not grads, nor counted from another meridian than Greenwich's."""
    import pyproj

    system = pyproj.CRS(crs)
    is_shifted = system.prime_meridian is not None and system.prime_meridian.longitude != 0
    return system.axis_info[0].unit_name.startswith("degree") and not is_shifted


def length_unit(crs: str) -> str:
    """Of a plane. It is empty if that is not known."""
    if crs.startswith(_OURS):
        return "m"
    import pyproj

    try:
        name = pyproj.CRS(crs).axis_info[0].unit_name
    except (pyproj.exceptions.ProjError, IndexError):
        return ""
    return {"metre": "m", "foot": "ft", "US survey foot": "ft", "kilometre": "km"}.get(name, "")


def warn_of_stretch(crs: str, at: tuple[float, float], tell: Tell) -> None:
    """Web maps, for one, stretch lengths by half at the latitude of Paris."""
    if crs.startswith(_OURS):
        return
    import pyproj

    try:
        here, there = to_degrees([at, (at[0] + 100, at[1])], crs)
    except InputError as error:
        tell.warn(f"{error}; took x and y as they are")
        return
    metres = pyproj.Geod(ellps="WGS84").inv(here[0], here[1], there[0], there[1])[2] / 100
    if not 0.99 < metres < 1.01:
        tell.warn(
            f"here a unit of its crs is {metres:.3g} m on the ground; lengths stay in that unit"
        )


def to_degrees(points: Sequence[tuple[float, float]], crs: str) -> list[list[float]]:
    """[longitude, latitude] for each point."""
    columns = _projection(crs).transform(*zip(*points, strict=True), direction="INVERSE")
    return [[round(lon, 8), round(lat, 8)] for lon, lat in zip(*columns, strict=True)]
