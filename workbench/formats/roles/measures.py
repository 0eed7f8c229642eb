"""Which numeric columns are used, and whether their units allow it."""

import math
from collections.abc import Sequence

from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.layout import Layout
from ceem_mc.formats.roles.names import ENERGY_ROLES
from ceem_mc.formats.roles.survey import Site
from ceem_mc.formats.roles.units import suits, unit_of
from ceem_mc.ground.errors import InputError

AXES = ("x", "y", "lon", "lat", "z")


def used_columns(layout: Layout, options: ReadOptions, tell: Tell) -> Layout:
    """Without the columns that options replace or do not ask for, which may hold anything."""
    named_by_user = options.columns is not None
    unwanted = {
        "z": not (options.z or named_by_user) or (layout.point is not None and not options.z),
        "capacity": options.capacity is not None,
        "remaining": options.remaining is not None,
        "rate": options.drain is None and not options.keeps_rates,
        "service": not (options.adds_time or named_by_user),
    }
    used = layout.without(*filter(unwanted.get, unwanted))
    if "demand" in used.roles and not suits(used.unit("remaining"), "remaining"):
        used = used if named_by_user else used.without("remaining")
    if options.remaining is not None or "remaining" in used.roles:
        used = used.without("demand")
    for role in used.roles:
        if not suits(unit := used.unit(role), role):
            kind = "a rate" if unit.per and role != "rate" else unit.kind
            cause = f"{used.label(used.roles[role])} is in {unit.name}, a unit of {kind}"
            if not named_by_user:
                way_out = (
                    f"or give --{role}" if role in ("capacity", "remaining") else "or see --columns"
                )
                raise InputError(f"{cause}, so it cannot be {role}; convert it, {way_out}")
            tell.warn(f"{cause}, but --columns takes it for {role}")
    _check_alike(used, [role for role in ("x", "y", "z") if role in used.roles], tell)
    _check_alike(used, [role for role in ENERGY_ROLES[:3] if role in used.roles], tell)
    if "lat" in used.roles and used.unit("z").name not in ("", "m"):
        raise InputError(f"z is in {used.unit('z').name}, but degrees are projected to metres")
    if (given := used.unit("service").name) not in ("", wanted := used.unit("rate").per or "s"):
        raise InputError(f"the service times are in {given}, but times are in {wanted}")
    return used


def _check_alike(layout: Layout, roles: Sequence[str], tell: Tell) -> None:
    units = {layout.unit(role) for role in roles if layout.unit(role).kind != "share"}
    names = sorted({unit.name for unit in units} - {""})
    if len(names) > 1:
        raise InputError(f"{' and '.join(roles)} are in different units: {', '.join(names)}")
    if any(unit.kind and unit.name not in ("m", "J") for unit in units):
        tell(f"kept {' and '.join(roles)} in {names[0]}, so give the options in that unit too")


def rate_factor(layout: Layout, tell: Tell) -> float:
    """From the rate's own amount, such as the millijoule of mW, to the batteries' unit."""
    rate = layout.unit("rate")
    stored = [layout.unit(role) for role in ENERGY_ROLES[:3]]
    battery = next((unit for unit in stored if unit.kind in ("energy", "charge")), None)
    if rate.per not in ("", "s") or (rate.name and not rate.kind):
        tell.warn(f"the rate is in {rate.name}, so --drain and all times are in its unit of time")
    if rate.kind not in ("energy", "charge") or (battery is None and "/" in rate.name):
        return 1.0
    wanted = battery or unit_of("(J)")
    if rate.kind != wanted.kind:
        raise InputError(
            f"the rate is in {rate.name} and the batteries in {wanted.name}, and it takes a "
            "voltage to convert between charge and energy"
        )
    factor = rate.size / wanted.size
    if factor != 1:
        tell(f"converted the rate from {rate.name} to {wanted.name}/{rate.per or 's'}")
    return factor


def warn_of_degrees(layout: Layout, sites: Sequence[Site], tell: Tell) -> None:
    """A small, finely written patch far from the origin, within the range of degrees."""
    if "x" not in layout.roles or layout.unit("x").kind == "length" or not sites:
        return
    xs, ys = [site.x for site in sites], [site.y for site in sites]
    far_x, far_y = (max(map(abs, axis)) for axis in (xs, ys))
    if max(far_x, far_y) > 180 or min(far_x, far_y) > 90:
        return
    # Across the antimeridian, longitudes are close only once the west is counted on from 180.
    widths = [min(_span(axis), _span([value % 360 for value in axis])) for axis in (xs, ys)]
    is_fine = any(abs(100 * v - round(100 * v)) > 1e-6 for v in (*xs, *ys))
    is_tiny = max(widths) < 1 and not all(v.is_integer() for v in (*xs, *ys))
    if (is_fine or is_tiny) and 2 * max(widths) < math.hypot(far_x, far_y) > 2:
        usual, turned = (
            layout.as_flag(dict(zip("xy", order, strict=True)))
            for order in (("lon", "lat"), ("lat", "lon"))
        )
        ways = [usual] * (far_y <= 90) + [turned] * (far_x <= 90)
        tell.warn(
            "x and y look like degrees, but were taken as lengths. If they are degrees, give "
            + " or ".join(ways)
        )


def _span(values: Sequence[float]) -> float:
    return max(values) - min(values)
