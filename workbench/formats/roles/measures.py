"""Which numeric columns are used, and in what units. A doubt about either is a refusal."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.roles.layout import PLAIN, Layout
from ceem_mc.formats.roles.survey import Site
from ceem_mc.formats.roles.units import KINDS, suits
from ceem_mc.ground.errors import InputError
from ceem_mc.problem.units import Units, quantity

AXES = ("x", "y", "lon", "lat", "z")
# The columns that a table can do without, and what leaves each out.
SPARED_BY = {"z": "--no-z", "rate": "--no-keep-rates", "service": "a - for it in --columns"}
_EXAMPLES = {"z": "m", "rate": "%/day", "service": "min", "lat": "deg", "lon": "deg"}
_EXAMPLES |= {"x": "m", "y": "m", "capacity": "Wh", "remaining": "Wh", "demand": "Wh"}


def used_columns(layout: Layout, options: ReadOptions) -> Layout:
    used = layout.without(*options.unwanted_roles)
    if options.columns is None:
        used = used.without(*(role for role in SPARED_BY if _is_namesake(used, role)))
        if "demand" in used.roles and not suits(used.unit("remaining"), "remaining"):
            used = used.without("remaining")
    if options.remaining is not None or "remaining" in used.roles:
        used = used.without("demand")
    return used


def _is_namesake(layout: Layout, role: str) -> bool:
    """Such as a rate in kbps, or a service that is a word. A spreadsheet's #REF! was a number."""
    if role != "service" and layout.unit(role).kind not in ("", *KINDS[role]):
        return True
    return not any(re.search(r"[\d#\0]", layout.text(row, role)) for row in layout.rows)


def units_of(layout: Layout, options: ReadOptions) -> Units:
    """The instance's. Bare batteries are in the energy of a rate such as Wh/day."""

    def first(kinds: Sequence[str], *roles: str) -> str:
        units = (layout.unit(role) for role in roles)
        return next((u.name for u in units if u.kind in kinds and not u.per), "")

    if "lat" in layout.roles and options.own_units.length not in ("", "m"):
        raise InputError("degrees are projected to metres, so --units cannot set another length")
    is_in_metres = "lat" in layout.roles or layout.unit("z").name == "m"
    length = first(["length"], "x", "y") or "m" * is_in_metres
    energy = first(["energy", "charge"], "capacity", "remaining", "demand")
    rate = layout.unit("rate")
    # Watts and milli-units stand beside batteries in J and in Wh alike.
    is_telling = rate.amount in ("J", "Wh", "mAh") and rate.name not in ("W", "watts")
    time = rate.per.split()[-1] if "/" in rate.name and rate.per_kind == "time" else ""
    units = options.units_for(Units(length, energy)).filled(
        Units("", rate.amount * is_telling, time)
    )
    if options.drain and rate.per not in ("", "s") and not quantity("drain", options.drain)[1]:
        raise InputError(f"the rate is in {rate.name}, so --drain needs its unit too, as in 2d")
    for role in filter(_EXAMPLES.get, layout.roles):
        if doubt := _doubt(layout, role, units, options.own_units):
            way_out = f"; {SPARED_BY[role]} leaves it out" if role in SPARED_BY else ""
            raise InputError(f"{layout.label(layout.roles[role])} {doubt}{way_out}")
    return units


def _doubt(layout: Layout, role: str, units: Units, asked: Units) -> str | None:
    """Why a column cannot be brought into the instance's units, and what would settle that."""
    unit, kind = layout.unit(role), "length" if role in AXES else "energy"
    own = getattr(units, kind)
    if unit.kind in ("length", "energy", "charge") and suits(unit, role) and not own:
        return f"is in {unit.name}, but the other numbers name no unit of {kind}; give --units"
    if not suits(unit, role) and (unit.kind or unit.per):
        lacks_time = role == "rate" and unit.kind in KINDS[role]
        kind = "a rate" if unit.per else f"a unit of {unit.kind}"
        why = "which names no time" if lacks_time else f"{kind}, so it cannot be {role}"
        doubt = f"is in {unit.name}, {why}"
    elif unit.kind or layout.is_said(role) or role in ("lat", "lon"):
        return None
    elif unit.name and not unit.per:
        # It is harmless if nothing is converted: x (UTM), or capacity and remaining (points).
        is_shared = role in AXES or (role != "rate" and unit == layout.unit("capacity"))
        if is_shared and own == getattr(asked, kind):
            return None
        doubt = f"is in {unit.name!r}, which is no unit that we know"
    elif _needs_unit(layout, role, units, asked):
        doubt = "needs a unit, as the network's other numbers have theirs"
    else:
        return None
    said = layout.as_flag({role: f"{role}:{_EXAMPLES[role]}"})
    return f"{doubt}; name its unit in its header, or as in {said} (:{PLAIN} takes it as it is)"


def _needs_unit(layout: Layout, role: str, units: Units, asked: Units) -> bool:
    """Few would write heights in km, Wh a second, or a farm's service in seconds."""
    if role == "rate":
        is_usual = layout.unit(role).per or units.energy in ("", "J")
        return not is_usual or layout.unit("remaining").kind == "share"
    if role == "z":
        return units.length not in ("m", "ft", asked.length) and layout.point is None
    return role == "service" and bool(units.length or units.energy)


def check_scale(
    layout: Layout, sensors: Sequence[Site], options: ReadOptions, units: Units
) -> None:
    """Batteries are reported as energies, percentages, fractions and volts, often unmarked."""
    if "remaining" not in layout.roles or layout.is_said("remaining"):
        return
    column, unit = layout.roles["remaining"], layout.unit("remaining").name
    if unit not in ("", "%") or layout.cell_unit("remaining"):
        return
    levels = [site.remaining or 100 * (site.remaining_share or 0) for site in sensors]
    top, has_decimals = max(levels), any(round(level, 9) % 1 for level in levels)
    full = quantity("capacity", options.capacity)[0] or min(site.capacity or 0 for site in sensors)
    may_be_fractions = top <= 1 and has_decimals and (unit == "%" or full > 2)
    name = layout.name(column).casefold()
    # Beside a capacity of its own, a file's remaining is in the same terms.
    words = "batt|level|charge|soc" + "|remain" * bool(options.capacity and units.energy)
    is_gauge = not unit and "energy" not in name and re.search(words, name)
    may_be_percent = 0 < top <= 100 != full and (full > 100 or units.energy or "soc" in name)
    may_be_volts = has_decimals and top < min(5, full / 10)
    if may_be_fractions or (is_gauge and (may_be_percent or may_be_volts)):
        raise InputError(
            f"the scale of {layout.label(column)} is in doubt, as it goes no higher than {top:g}; "
            f"give {layout.as_flag({'remaining': 'remaining:fraction'})} for shares from 0 to 1, "
            f"or remaining:% for percentages, or remaining:{PLAIN} for energies"
        )


def check_planar(layout: Layout, sites: Sequence[Site], options: ReadOptions) -> None:
    """Refuse a small, finely written patch far from the origin, within the range of degrees."""
    is_settled = options.columns or options.own_units.length or layout.unit("x").kind == "length"
    if is_settled or "x" not in layout.roles or len(sites) < 2:
        return
    xs, ys = [site.x for site in sites], [site.y for site in sites]
    far_x, far_y = (max(map(abs, axis)) for axis in (xs, ys))
    if max(far_x, far_y) > 180 or min(far_x, far_y) > 90:
        return
    # Across the antimeridian, longitudes are close only once the west is counted on from 180.
    width = max(min(np.ptp(axis), np.ptp(np.mod(axis, 360))) for axis in (xs, ys))
    is_fine = width < 20 and any(abs(100 * v - round(100 * v)) > 1e-6 for v in (*xs, *ys))
    is_tiny = width < 1 and not all(v.is_integer() for v in (*xs, *ys))
    if (is_fine or is_tiny) and 2 * width < math.hypot(far_x, far_y) > 2:
        ways = [layout.as_flag({"x": "lon", "y": "lat"})] * (far_y <= 90)
        ways += [layout.as_flag({"x": "lat", "y": "lon"})] * (far_x <= 90)
        raise InputError(
            f"x and y look like degrees. If they are, give {' or '.join(ways)}; "
            f"if they are lengths, give {layout.as_flag({})}"
        )
