"""Units as people write them. Pint knows their sizes, and is loaded only to convert.

The spellings are ours, as Pint would take a column `a` for years and `b` for barns.
"""

import functools
import re
import unicodedata
from typing import Any, NamedTuple


class Unit(NamedTuple):
    """An `amount` of some `kind`, perhaps `per` one of `per_kind`. Those two are Pint's names.

    A unit that we do not know has a name and nothing else.
    """

    name: str = ""
    kind: str = ""
    amount: str = ""
    per_kind: str = ""
    per: str = ""


# For each kind, each unit's spellings. The first is Pint's.
SPELLINGS = {
    "length": (
        "m metre metres meter meters 米",
        "km kilometre kilometres kilometer kilometers 千米 公里",
        "cm",
        "mm",
        "ft feet foot",
        "yd yard yards",
        "mi mile miles",
    ),
    "energy": ("J joule joules 焦耳", "kJ", "mJ", "μJ uj", "MJ", "Wh", "mWh", "kWh"),
    "charge": ("mAh", "Ah"),
    "time": (
        "s sec secs second seconds",
        "min mins minute minutes",
        "h hr hrs hour hours",
        "d day days",
        "week weeks wk",
        "month months",
        "year years yr",
    ),
    "share": ("% pct percent percentage",),
    "voltage": ("V volt volts voltage", "mV millivolts"),
    "degrees": ("° deg degree degrees °n °e dd 度",),
    "radians": ("rad radians",),
    "signal strength": ("dBm db",),
}
RATES = {"W": "J/s", "mW": "mJ/s", "μW": "μJ/s", "uW": "μJ/s", "kW": "kJ/s", "watts": "J/s"}
RATES |= {"mA": "mAh/h", "μA": "μAh/h", "uA": "μAh/h", "mph": "mi/h", "kph": "km/h", "kmh": "km/h"}
_UNITS = {
    spelling: Unit(words.split()[0], kind, words.split()[0])
    for kind, units in SPELLINGS.items()
    for words in units
    for spelling in words.split()
} | {"μAh": Unit("μAh", "charge", "μAh")}
_UNITS |= {
    name: Unit(name, _UNITS[amount].kind, amount, "time", per)
    for name, (amount, per) in ((name, parts.split("/")) for name, parts in RATES.items())
}
# Where case alone tells two apart, as in mJ and MJ, the first is meant.
_BY_FOLDED = {name.casefold(): unit for name, unit in reversed(_UNITS.items())}
PER = re.compile(r"(?:^|[\s_]+|(?<=%))(?:per|an?|each)[\s_]+|\s*/\s*", re.IGNORECASE)
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_NAME = re.compile(r"[^\W\d_]{1,20}([ ·*/_][^\W\d_]{1,9})?")
_OTHERS = {"m": "length", "J": "energy", "Ah": "charge", "s": "time"}


def known_unit(text: str) -> Unit | None:
    """Such as km, Wh/day, % a day, or per hour."""
    text = unicodedata.normalize("NFKC", text[:100]).strip("()[] ").removeprefix("in ")
    parts = PER.split(text)
    first, *rest = (_UNITS.get(part) or _BY_FOLDED.get(part.casefold()) for part in parts)
    if not rest:
        return first
    amount, per = Unit() if parts[0] in ("", "1") else first, rest[0]
    if amount and per and len(rest) == 1 and not (amount.per or per.per):
        return Unit(f"{amount.name}/{per.name}", amount.kind, amount.amount, per.kind, per.amount)
    return None


def any_unit(text: str) -> Unit | None:
    """For text that is surely a unit: ours, or else any of Pint's, such as kcal or knots."""
    if (known := known_unit(text)) or not _NAME.fullmatch(text):
        return known
    try:
        quantity = _registry().Quantity(1, text)
    except Exception:
        return None
    for base, kind in _OTHERS.items():
        if quantity.is_compatible_with(base):
            return Unit(text, kind, text)
        if quantity.is_compatible_with(f"{base}/s") and kind != "time":
            return Unit(text, kind, f"({text})*s", "time", "s")
    return None


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number of 8h, and what follows it."""
    found = _QUANTITY.fullmatch(text[:200])
    return (float(found[1]), found[2]) if found else None


@functools.cache
def ratio(unit: str, to: str) -> float:
    """How many of the second make one of the first."""
    # Pint's products of factors can be a unit in the last place off a round number.
    return 1.0 if unit == to else float(f"{_registry().Quantity(1, unit).m_as(to):.15g}")


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
