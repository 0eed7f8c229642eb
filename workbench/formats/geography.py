"""Between degrees and metres."""

import math
from collections.abc import Sequence
from typing import Any

from ceem_mc.formats.survey import Site
from ceem_mc.formats.text import Tell
from ceem_mc.ground.errors import InputError

# At this distance from its centre, the projection stretches lengths by 0.4%.
MOST_RADIUS = 1_000_000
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
    return f"+proj=aeqd +lat_0={latitude:.6f} +lon_0={longitude:.6f} +datum=WGS84 +units=m"


def _check_degrees(sites: Sequence[Site]) -> None:
    for site in sites:
        if abs(site.y) > 90 or not -180 <= site.x <= 360:
            raise InputError(
                f"{site.place}: latitude {site.y:g} and longitude {site.x:g} cannot be degrees; "
                f"{_WAY_OUT}; if they are swapped, use --columns lon,lat"
            )


def project(sites: Sequence[Site], crs: str) -> None:
    _check_degrees(sites)
    xs, ys = _projection(crs).transform([site.x for site in sites], [site.y for site in sites])
    for site, x, y in zip(sites, xs, ys, strict=True):
        if not math.hypot(x, y) <= MOST_RADIUS:
            raise InputError(
                f"{site.place}: latitude {site.y:g} and longitude {site.x:g} lie over "
                f"{MOST_RADIUS // 1000:,} km from the network's centre; {_WAY_OUT}"
            )
        site.x, site.y = x, y


def orient(station: Site, sensor: Site, tell: Tell) -> None:
    """People write degrees in either order, and only one puts the station near the sensors."""
    if math.dist((station.y, station.x), (sensor.x, sensor.y)) < math.dist(
        (station.x, station.y), (sensor.x, sensor.y)
    ):
        station.x, station.y = station.y, station.x
    tell(f"{station.place} read as longitude {station.x:.10g}, latitude {station.y:.10g}")


def to_degrees(points: Sequence[tuple[float, float]], crs: str) -> list[list[float]]:
    """[longitude, latitude] for each point."""
    columns = _projection(crs).transform(*zip(*points, strict=True), direction="INVERSE")
    return [[round(lon, 8), round(lat, 8)] for lon, lat in zip(*columns, strict=True)]
