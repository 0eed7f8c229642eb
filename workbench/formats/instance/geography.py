"""Between degrees and metres."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.survey import Site
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.quantities import ratio

# At this distance from its centre, the projection stretches lengths by 0.4%.
MOST_RADIUS = 1_000_000
# The projection of our own planes, which is known without loading PROJ.
_OURS = "+proj=aeqd"
# Within its zone, UTM is true to 0.1%.
_MOST_STRETCH = 0.002
_LENGTHS = {"metre": "m", "foot": "ft", "US survey foot": "ft", "kilometre": "km"}
_WAY_OUT = "if these are planar coordinates, name them so with --columns, such as --columns x,y"


def _projection(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"crs is not a coordinate system: {error}") from None


def centred_crs(sites: Sequence[Site]) -> str:
    """An azimuthal equidistant plane around the sites, which may straddle longitude 180."""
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
    unfixed = next((site for site in sites if site.x == site.y == 0), None)
    if unfixed and any(math.hypot(site.x, site.y) > 1 for site in sites):
        raise InputError(
            f"{_named(unfixed)} is at 0, 0, like a device with no fix; mend its position"
        )


def _named(site: Site) -> str:
    return f"{site.place}: {site.id!r:.40}" if site.id else site.place


def project(sites: Sequence[Site], crs: str, centre: Site | None = None) -> None:
    """`centre` is in the plane already, and is its origin if not given."""
    _check_degrees(sites)
    xs, ys = _projection(crs).transform([site.x for site in sites], [site.y for site in sites])
    middle = (centre.x, centre.y) if centre else (0.0, 0.0)
    radii = [math.dist(point, middle) for point in zip(xs, ys, strict=True)]
    if not all(radius <= MOST_RADIUS for radius in radii):
        # A stray site drags the centre away from all the others, but is still the farthest.
        stray = sites[radii.index(max(radii))]
        raise InputError(
            f"{_named(stray)}, at latitude {stray.y:g} and longitude {stray.x:g}, lies over "
            f"{MOST_RADIUS // 1000:,} km from the network's centre; {_WAY_OUT}"
        )
    for site, x, y in zip(sites, xs, ys, strict=True):
        site.x, site.y = x, y


def unproject(sites: Sequence[Site], crs: str) -> None:
    back = _projection(crs).itransform([(site.x, site.y) for site in sites], direction="INVERSE")
    for site, (x, y) in zip(sites, back, strict=True):
        site.x, site.y, site.unordered = x, y, False


def orient(station: Site, sensor: Site, tell: Tell) -> None:
    """People write degrees in either order, and only one puts the station near the sensors."""

    def apart(longitude: float, latitude: float) -> float:
        return math.hypot((longitude - sensor.x + 180) % 360 - 180, latitude - sensor.y)

    if station.unordered:
        if apart(station.y, station.x) < apart(station.x, station.y):
            station.x, station.y = station.y, station.x
        tell(f"{station.place} read as longitude {station.x:.10g}, latitude {station.y:.10g}")


def project_if_degrees(stations: Sequence[Site], crs: str, sensor: Site, tell: Tell) -> None:
    """For a network in a plane already. Whole or large numbers may be the plane's own."""
    for station in stations:
        trial = replace(station)
        try:
            ((longitude, latitude),) = to_degrees([(sensor.x, sensor.y)], crs)
            orient(trial, replace(sensor, x=longitude, y=latitude), Tell(None))
            said = f"longitude {trial.x:.10g}, latitude {trial.y:.10g}"
            project([trial], crs, sensor)
        except InputError:
            at = station.x, station.y
            may_be_degrees = max(map(abs, at)) <= 180 and not all(v.is_integer() for v in at)
            if may_be_degrees or math.dist(at, (sensor.x, sensor.y)) > 2 * MOST_RADIUS:
                raise
            tell(f"{station.place} read as x and y in the network's plane")
        else:
            tell(f"{station.place} read as {said}")
            station.x, station.y = trial.x, trial.y


def _foreign(crs: str) -> Any:
    """PROJ's account of a system, if it has one and the system is not ours."""
    if crs.startswith(_OURS):
        return None
    import pyproj

    try:
        return pyproj.CRS(crs)
    except pyproj.exceptions.ProjError:
        return None


def is_geographic(crs: str) -> bool:
    """Whether its coordinates are degrees."""
    return bool((system := _foreign(crs)) and system.is_geographic)


def length_unit(crs: str) -> str:
    """Of a plane. It is empty if that is not known."""
    if not (system := _foreign(crs)) or not system.axis_info:
        return "m" if crs.startswith(_OURS) else ""
    return _LENGTHS.get(system.axis_info[0].unit_name, "")


def is_stretched(crs: str, points: Sequence[tuple[float, float]]) -> bool:
    """Whether a plane's lengths are not the ground's. A web map's are double at latitude 60."""
    if not ((system := _foreign(crs)) and system.is_projected and (unit := length_unit(crs))):
        return False
    xs, ys = zip(*points, strict=True)
    ground, step = _foreign("EPSG:4326").get_geod(), 100 / ratio(unit, "m")
    for x, y in ((min(xs), min(ys)), (max(xs), max(ys))):
        ends = to_degrees([(x, y), (x + step, y), (x + step, y + step), (x, y)], crs)
        sides = ground.line_lengths(*zip(*ends, strict=True))
        for side, metres in zip(sides, (100, 100, 100 * math.sqrt(2)), strict=True):
            if not math.isclose(side, metres, rel_tol=_MOST_STRETCH):
                return True
    return False


def to_degrees(points: Sequence[tuple[float, float]], crs: str) -> list[list[float]]:
    """[longitude, latitude] for each point."""
    columns = _projection(crs).transform(*zip(*points, strict=True), direction="INVERSE")
    return [[round(lon, 8), round(lat, 8)] for lon, lat in zip(*columns, strict=True)]
