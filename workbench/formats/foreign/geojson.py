"""The points of a GeoJSON file (RFC 7946), as records."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeGuard

from ceem_mc.formats.instance.geography import is_geographic, length_unit
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.layout import PLAIN
from ceem_mc.formats.roles.names import POINT_ROLES, site_role
from ceem_mc.formats.roles.records import records_grid
from ceem_mc.formats.roles.sites import Tables
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import some

_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "MultiPoint", "Point")
_POSITION_ROLES = ("x", "y", "lat", "lon", *POINT_ROLES)


def is_geojson(value: object) -> TypeGuard[dict[str, Any] | list[Any]]:
    """Also a list of features, as a file with one on each line gives."""
    first = value[0] if isinstance(value, list) and value else value
    return (
        isinstance(first, dict)
        and first.get("type") in _TYPES
        and bool({"features", "geometry", "geometries", "coordinates"} & set(first))
    )


def geojson_tables(value: dict[str, Any] | list[Any], tell: Tell) -> Tables:
    document = value if isinstance(value, dict) else {"features": value}
    crs, axes = _crs(document), ["lon", "lat", "altitude"]
    if crs and not is_geographic(crs):
        axes[:2] = (f"{axis} ({length_unit(crs) or PLAIN})" for axis in "xy")
    records, others = [], Counter[str]()
    for number, feature in enumerate(_listed(document, "features", [document])):
        with located(place := f"features[{number}]"):
            if not isinstance(feature, dict):
                raise InputError("must be an object, in braces")
            for point in _points(feature.get("geometry", feature), others):
                if not isinstance(point, list) or len(point) < 2:
                    raise InputError("a point needs two coordinates")
                position = dict(zip(axes, point, strict=False))
                records.append((place, position | _properties(feature, has_height=len(point) > 2)))
    left_out = some([f"{count:,} {shape}" for shape, count in others.items()])
    if not records:
        raise InputError(f"has no points{f', only {left_out}' * bool(others)}")
    if others:
        tell(f"ignored what is no point: {left_out}")
    grid = replace(records_grid(records), description="GeoJSON points")
    return Tables(grid, stated={} if crs is None else {"crs": crs})


def _listed(holder: dict[str, Any], key: str, default: list[Any]) -> list[Any]:
    if not isinstance(found := holder.get(key, default), list):
        raise InputError(f"{key} must be a list")
    return found


def _crs(document: dict[str, Any]) -> str | None:
    """The standard has dropped `crs`, but GIS programs still write it for projected layers."""
    if (crs := document.get("crs")) is None:
        return None
    details = crs.get("properties") if isinstance(crs, dict) else None
    name = details.get("name") if isinstance(details, dict) else crs
    if not isinstance(name, str):
        raise InputError("crs must name a coordinate system, such as EPSG:32632")
    return name


def _points(geometry: object, others: Counter[str]) -> Iterator[object]:
    if not isinstance(geometry, dict):
        raise InputError("has no geometry; give it its position, or take it out")
    if geometry.get("type") == "Point":
        yield geometry.get("coordinates")
    elif geometry.get("type") == "MultiPoint":
        yield from _listed(geometry, "coordinates", [])
    elif geometry.get("type") == "GeometryCollection":
        for each in _listed(geometry, "geometries", []):
            yield from _points(each, others)
    else:
        others[f"{geometry.get('type')!s:.30}"] += 1


def _properties(feature: dict[str, Any], *, has_height: bool) -> dict[str, Any]:
    given = feature.get("properties") or {}
    if not isinstance(given, dict):
        raise InputError("properties must be an object, in braces")
    # The geometry outranks any property that gives a position too.
    rivals = _POSITION_ROLES + ("z",) * has_height
    found = {f"property {key}" if site_role(key) in rivals else key: v for key, v in given.items()}
    if found.get("kind") == "station" and "charger" in found:
        # Our own plans name a station by its charger.
        found.setdefault("id", found["charger"])
    return found | ({"feature id": feature["id"]} if "id" in feature else {})
