"""The units that headers and cells name."""

import functools
import re
import unicodedata

from ceem_mc.formats.cells.numerals import Cell
from ceem_mc.ground.quantities import MEGA, PER, Unit, known_unit, minutes_in

BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]|(%)")
_AT_THE_END = re.compile(r"(.+?)(?:\s+in\s+|[\s_.,-]+|(?=/))([^\s_/.,-]*(?:/[^\s_/.,-]+)?)")
# These end other names without being units: x_min, x_d.
_NEVER_AT_THE_END = {"min", "d", "s", "h", "w", "month", "year", "week", "second", "minute"}
_TAKES_ANY = re.compile(r"(service|time|duration|rate|consumption|shift|period|power)$", re.I)
# As in speed_km_h.
_PER_AS_UNDERSCORE = re.compile(r"(?<=_)(k?m|mi|k?wh|k?j)_(k?m|mi|h|s)$", re.IGNORECASE)
_EVERY = {"hourly": "h", "daily": "d", "weekly": "week", "monthly": "month", "yearly": "year"}
_ADVERB = re.compile(rf"(?<![a-z])({'|'.join(_EVERY)})[\s_]*", re.IGNORECASE)
_DIGITS = re.compile(r"[-+\d.,eE ]*")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\D.*)")
_DIRECTIONS = {"east", "north", "easting", "northing", "e", "n", "up"}
KINDS = {"lat": ["degrees"], "lon": ["degrees"], "z": ["length"], "service": ["time"]}
KINDS |= {"x": ["length", "degrees"], "y": ["length", "degrees"], "distance": ["length"]}
_STORED = ["energy", "charge"]
KINDS |= {"capacity": _STORED, "energy": _STORED}
KINDS |= {role: [*_STORED, "share"] for role in ("remaining", "demand", "rate")}


@functools.lru_cache(4096)
def name_and_unit(name: str) -> tuple[str, Unit]:
    """The battery of battery_V, `battery in kJ` or `Daily battery (%)`, and the rest as a unit.

    Words in brackets that are no known unit give one of no kind.
    """
    name = unicodedata.normalize("NFKC", name[:200])
    if (whole := known_unit(name)) and whole.kind and "/" in whole.name:
        return "", whole
    remarks = [(inside or sign).strip(" -.") for inside, sign in BRACKETED.findall(name)]
    unit = next(filter(None, map(known_unit, remarks)), None)
    bare = PER.sub("/", _ADVERB.sub("", BRACKETED.sub(" ", name)).strip())
    bare = _PER_AS_UNDERSCORE.sub(r"\1/\2", bare)
    if found := _AT_THE_END.fullmatch(bare):
        word = found[2].casefold()
        last = (
            known_unit(found[2])
            if word not in _NEVER_AT_THE_END or _TAKES_ANY.search(found[1])
            else None
        )
        if word.startswith("/") and not (last and last.per_kind == "time"):
            # As in x/m.
            last = known_unit(found[2][1:]) if word[1:] not in _NEVER_AT_THE_END else None
        if last and (not remarks or not last.kind):
            bare, unit = found[1], per_time(unit, last.per) if unit else last
    if adverb := _ADVERB.search(name):
        unit = per_time(unit or Unit(), _EVERY[adverb[1].lower()])
    if unit and name.isupper() and any(mega in unit.name for mega in MEGA):
        return bare, Unit(f"{unit.name}, or m{unit.name[1:]} in capitals")
    other = remarks[0] if remarks and remarks[0].casefold() not in _DIRECTIONS else ""
    return bare, unit or Unit(other)


def per_time(unit: Unit, time: str) -> Unit:
    if unit.per or not time:
        return unit
    return unit._replace(name=f"{unit.name}/{time}", per_kind="time", per=time)


def number_and_unit(cell: Cell) -> tuple[Cell, Unit | None]:
    """Of a cell such as `15 min`, `0:15` or `20%`."""
    if isinstance(cell, str) and not _DIGITS.fullmatch(cell):
        if (minutes := minutes_in(cell)) is not None:
            return minutes, known_unit("min")
        if (found := _WITH_UNIT.fullmatch(cell[:200])) and (unit := known_unit(found[2])):
            return found[1], unit
    return cell, None


def unit_of(name: str) -> Unit:
    return name_and_unit(name)[1]


def suits(unit: Unit, role: str) -> bool:
    """Whether a column in this unit can play the role."""
    if role not in KINDS:
        return True
    if role == "rate":
        return unit.kind in ("", *KINDS[role]) and unit.per_kind == "time" * bool(unit.name)
    return unit.kind in ("", *KINDS[role]) and not unit.per
