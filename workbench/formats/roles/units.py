"""The units that headers name."""

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """`size` is in metres, joules, coulombs or seconds. A rate's `per` is its unit of time."""

    name: str
    kind: str
    size: float = 1.0
    per: str = ""


NO_UNIT = Unit("", "")
# For each kind: spellings, of which the first is the unit's name, and the size.
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "m metre metres meter meters 米": 1,
        "km kilometre kilometres kilometer kilometers 千米 公里": 1e3,
        "cm": 1e-2,
        "mm": 1e-3,
        "ft feet foot": 0.3048,
        "mi mile miles": 1609.344,
    },
    "degrees": {"° deg degree degrees °n °e dd 度": 1},
    "radians": {"rad radians": 1},
    "energy": {
        "J joule joules 焦耳": 1,
        "kJ": 1e3,
        "mJ": 1e-3,
        "μJ uj": 1e-6,
        "MJ": 1e6,
        "Wh": 3600,
        "mWh": 3.6,
        "kWh": 3.6e6,
    },
    "charge": {"mAh": 3.6, "Ah": 3600},
    "share": {"% pct percent percentage": 1},
    "voltage": {"V volt volts voltage": 1, "mV millivolts": 1e-3},
    "time": {"s sec seconds": 1, "min minutes": 60, "h hr hrs hour hours": 3600}
    | {"d day days": 86_400},
    "signal strength": {"dBm db": 1},
}
_BY_SPELLING = {
    spelling: Unit(words.split()[0], kind, size)
    for kind, sizes in _SIZES.items()
    for words, size in sizes.items()
    for spelling in words.split()
}
_RATES = {"W": 1.0, "mW": 1e-3, "μW": 1e-6, "uW": 1e-6, "kW": 1e3}
_BY_SPELLING |= {name: Unit(name, "energy", size, "s") for name, size in _RATES.items()}
_BY_SPELLING |= {
    name: Unit(name, "charge", size, "s") for name, size in (("mA", 1e-3), ("μA", 1e-6))
}
# Where case alone tells two apart, as in mJ and MJ, the first is meant.
_BY_FOLDED = {name.casefold(): unit for name, unit in reversed(_BY_SPELLING.items())}
BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]|(%)")
_AT_THE_END = re.compile(r"(.+?)(?:\s+in\s+|[\s_/.,-]+)([^\s_/.,-]+)")
# These end names without being units: x_min, x_d.
_NEVER_AT_THE_END = {"min", "d", "s", "h", "w"}
_DIRECTIONS = {"east", "north", "easting", "northing", "e", "n", "up"}


def known_unit(text: str) -> Unit | None:
    text = unicodedata.normalize("NFKC", text).strip("()[] ").removeprefix("in ")
    amount, slash, time = text.partition("/")
    unit = _BY_SPELLING.get(amount.strip()) or _BY_FOLDED.get(amount.strip().casefold())
    if unit and slash:
        per = known_unit(time)
        return unit._replace(name=text, per=per.name if per else time)
    return unit


def without_last_unit(name: str) -> str | None:
    """The battery of battery_V or of `battery in kJ`."""
    found = _AT_THE_END.fullmatch(name[:200])
    is_unit = found and found[2].casefold() not in _NEVER_AT_THE_END and known_unit(found[2])
    return found[1] if found and is_unit else None


def unit_of(name: str) -> Unit:
    """Words in brackets that are no known unit give one of no kind."""
    name = unicodedata.normalize("NFKC", name)
    remarks = [(inside or sign).strip(" -") for inside, sign in BRACKETED.findall(name)]
    if not remarks and without_last_unit(name):
        remarks = re.findall(r"[^\s_/.,-]+$", name)
    known = next(filter(None, map(known_unit, remarks)), None)
    other = remarks[0] if remarks and remarks[0].casefold() not in _DIRECTIONS else ""
    return known or Unit(other, "")


def suits(unit: Unit, role: str) -> bool:
    """Whether a column in this unit can play the role."""
    if role in ("capacity", "remaining", "demand"):
        return unit.kind in ("", "energy", "charge", "share") and not unit.per
    kinds = {"lat": ["degrees"], "lon": ["degrees"], "z": ["length"], "rate": ["energy", "charge"]}
    kinds |= {"x": ["length", "degrees"], "y": ["length", "degrees"]}
    return role not in kinds or unit.kind in ("", *kinds[role])
