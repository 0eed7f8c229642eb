"""Which numeric columns are used, and in what units."""

import math
from collections.abc import Sequence

from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.layout import Layout
from ceem_mc.formats.roles.names import ENERGY_ROLES
from ceem_mc.formats.roles.survey import Site
from ceem_mc.formats.roles.units import suits
from ceem_mc.ground.errors import InputError
from ceem_mc.problem.units import Units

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
            if role == "rate" and unit.kind == "share":
                raise InputError(f"{cause}, but names no time; head it as in drain (%/day)")
            if not named_by_user:
                way_out = (
                    f"or give --{role}" if role in ("capacity", "remaining") else "or see --columns"
                )
                raise InputError(f"{cause}, so it cannot be {role}; convert it, {way_out}")
            tell.warn(f"{cause}, but --columns takes it for {role}")
    return used


def units_of(layout: Layout, options: ReadOptions, tell: Tell) -> Units:
    """The instance's. Bare batteries are in the energy of a rate such as Wh/day, and else in J."""

    def first(kinds: Sequence[str], *roles: str) -> str:
        units = (layout.unit(role) for role in roles)
        return next((u.name for u in units if u.kind in kinds and not u.per), "")

    length = "m" if "lat" in layout.roles else first(["length"], "x", "y", "z")
    if "lat" in layout.roles and options.own_units.length not in ("", "m"):
        raise InputError("degrees are projected to metres, so --units cannot set another length")
    found = Units(length, first(["energy", "charge"], *ENERGY_ROLES[:3]))
    found = found.for_settings({"capacity": options.capacity})
    rate = layout.unit("rate")
    if rate.kind in ("energy", "charge") and not (found.energy or options.own_units.energy):
        is_watts = rate.kind == "energy" and rate.per in ("", "s")
        found = found.filled(Units(energy="J" if is_watts else rate.amount.replace("μ", "m")))
        tell(f"as the rate is in {rate.name}, took bare energies to be in {found.energy}")
    return options.units_for(found).filled(
        Units(time=rate.per.split()[-1] if "/" in rate.name else "")
    )


def factors(layout: Layout, units: Units, tell: Tell) -> dict[str, float]:
    """For each role that has a unit, from that to the instance's."""
    found = {}
    for role in (
        role for role in ("x", "y", "z", *ENERGY_ROLES, "service") if role in layout.roles
    ):
        unit, label = layout.unit(role), layout.label(layout.roles[role])
        if unit.name and not (unit.kind or unit.per):
            tell.warn(f"{unit.name!r} is no unit that we know, so took {label} as it is")
        elif suits(unit, role) and (factor := units.factor(unit, label)) != 1:
            tell(f"converted {label} from {unit.name} to {units.name_for(unit)}")
            found[role] = factor
    if "z" in layout.roles and "depth" in layout.name(layout.roles["z"]).casefold():
        found["z"] = -found.get("z", 1.0)
    return found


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
