"""What a row says about its charger. Amounts stay text, until the instance's units are known."""

import re
from collections.abc import Sequence

from ceem_mc.formats.cells.grid import Row, as_text
from ceem_mc.formats.cells.numerals import Mark, parse_number
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.layout import Layout
from ceem_mc.formats.roles.names import AMOUNTS, CHARGER_COLUMNS, match_header, simplified
from ceem_mc.formats.roles.survey import Vehicle
from ceem_mc.formats.roles.units import name_and_unit, number_and_unit, suits
from ceem_mc.formats.roles.values import BLANKS
from ceem_mc.ground.errors import InputError, checked_count
from ceem_mc.ground.quantities import Unit
from ceem_mc.problem.instance import MAX_CHARGERS

BATTERY = ("capacity", "remaining")
# Such as a radio's range, or the period of sampling.
_SENSORS_TOO = re.compile(
    "(max)?(range|power|period|speed|count|quantity|capacity|battery|(energy)?(consumption|use|))"
    "|energy|usage|output|velocity|available|open|beta"
)
_ANSWERS = dict.fromkeys(("yes", "y", "true", "t", "1", "1.0"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "f", "0", "0.0"), False)


def fleet_columns(
    layout: Layout, chargers: Sequence[Row], sensors: Sequence[Row], tell: Tell
) -> dict[str, int]:
    """Those that the chargers' rows fill, and that are not plainly about something else."""
    batteries = [layout.roles[r] for r in BATTERY if r in layout.roles and suits(layout.unit(r), r)]
    names = [""] * len(layout.names)
    for column, name in enumerate(layout.names):
        if column in batteries or all(row.cell(column) in BLANKS for row in chargers):
            continue
        may_be_shared = _SENSORS_TOO.fullmatch(simplified(name_and_unit(name)[0]))
        if may_be_shared and any(as_text(r.cell(column)) not in (*BLANKS, "0") for r in sensors):
            tell(f"sensors fill {name!r} too, so it is no charger's; 'charger {name}' would be")
        else:
            names[column] = name
    roles = match_header(names, CHARGER_COLUMNS, "rename one")
    if roles.keys() - {"home", "label"} and "count" not in roles and not sensors:
        for name in (name for name in names if simplified(name) in ("number", "num", "n")):
            raise InputError(f"{name!r} may count the chargers or name them; call it count or id")
    return roles


def vehicle_in(layout: Layout, row: Row, mark: Mark, tell: Tell, *, among_sensors: bool) -> Vehicle:
    texts = {role: text for role in layout.roles if (text := layout.text(row, role)) not in BLANKS}
    if simplified(texts.get("range", "")) in ("unlimited", "nolimit", "none", "inf"):
        del texts["range"]
    amounts = {r: _amount(layout, row, r, mark) for r in (*AMOUNTS, *BATTERY) if r in texts}
    capacity, left = (amounts.pop(role, None) for role in BATTERY)
    if among_sensors:
        # In the sensors' columns, 0 is a blank, and a unit that we do not know is the instance's.
        capacity, left = (
            (each[0], each[1] if each[1].kind else Unit()) if each and each[0] else None
            for each in (capacity, left)
        )
    full = amounts.get("e_max", capacity)
    if left and left[1].kind == "share":
        if full is None:
            tell.warn(f"{row.place}: left out {texts['remaining']}, a share of no stated capacity")
        share = left[0] if left[1].amount == "fraction" else left[0] / 100
        full = full and (full[0] * share, full[1])
    elif left and not (among_sensors and "e_max" in amounts):
        if full and full[1].name and not left[1].name and not among_sensors:
            raise InputError(f"{layout.label(layout.roles['remaining'])} needs its unit, or (%)")
        full = left
    amounts |= {"e_max": full} if full else {}
    vehicle = Vehicle(row.place, home=texts.get("home"))
    vehicle.name = texts.get("id") or texts.get("label") or texts.get("type")
    for key, (number, unit) in amounts.items():
        vehicle.own[key] = f"{repr(number).removesuffix('.0')} {unit.name}".strip()
    for role in texts.keys() & {"returns", "open"}:
        if (answer := _ANSWERS.get(texts[role].casefold())) is None:
            raise InputError(f"{role} must be yes or no, not {texts[role]!r:.40}")
        vehicle.own |= {} if answer == (role == "returns") else {"returns": False}
    if "count" in texts:
        count = parse_number("count", row.cell(layout.roles["count"]), mark)
        whole = int(count) if count.is_integer() else count
        vehicle.count = checked_count("count", whole, least=0, most=MAX_CHARGERS)
    return vehicle


def _amount(layout: Layout, row: Row, role: str, mark: Mark) -> tuple[float, Unit]:
    digits, own = number_and_unit(row.cell(layout.roles[role]))
    number, head = parse_number(role, digits, mark), layout.head_unit(role)
    if own and ":" in layout.text(row, role) and head.name not in ("", "h"):
        raise InputError(
            f"{role} {layout.text(row, role)} may be h:mm or mm:ss; write it as 15 min"
        )
    kinds = {(own or head).kind, layout.unit(role).kind}
    if number and len(kinds) > 1 and "" in kinds and "share" not in kinds:
        raise InputError(f"{role} has a unit in some cells alone; name it in the header")
    return number, own or head
