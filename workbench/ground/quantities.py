"""Units as people write them. Pint knows their sizes, and is loaded only to convert.

The spellings are ours, as Pint would take kmph for a thousand mph, and hs for hectoseconds.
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
        "nmi nauticalmile nauticalmiles",
    ),
    "energy": (
        "J joule joules 焦耳",
        "Wh whr watthour watthours",
        "μJ uJ",
        *("mJ", "kJ", "MJ", "GJ", "mWh", "kWh", "MWh", "kcal"),
    ),
    "charge": ("mAh", "Ah", "μAh uAh"),
    "time": (
        "s sec secs second seconds",
        "ms",
        "min mins minute minutes",
        "h hr hrs hour hours h:mm hh:mm h:mm:ss hh:mm:ss",
        "d day days",
        "week weeks wk",
        "month months mo",
        "year years yr",
    ),
    "share": ("% pct percent percentage 0-100", "fraction 0-1"),
    "voltage": ("V volt volts voltage", "mV millivolts"),
    "degrees": ("° deg degree degrees °n °e dd 度",),
    "radians": ("rad radians",),
    "signal strength": ("dBm db",),
    "traffic": ("Hz kHz bps kbps Mbps bit bits kbit bytes kB packets pkt pkts samples",),
}
RATES = {"W": "J/s", "watts": "J/s", "μW": "μJ/s", "uW": "μJ/s", "mW": "mJ/s", "kW": "kJ/s"}
RATES |= {"MW": "MJ/s", "mA": "mAh/h", "μA": "μAh/h", "uA": "μAh/h", "mph": "mi/h", "mps": "m/s"}
RATES |= {"kph": "km/h", "kmh": "km/h", "kmph": "km/h", "kn": "nmi/h", "kt": "nmi/h"}
# As people write a drain of so many mAh an hour.
RATES |= {"mA/h": "mAh/h"}
_UNITS = {
    spelling: Unit(words.split()[0], kind, words.split()[0])
    for kind, units in SPELLINGS.items()
    for words in units
    for spelling in words.split()
}
_UNITS |= {
    name: Unit(name, _UNITS[amount].kind, amount, "time", per)
    for name, (amount, per) in ((name, parts.split("/")) for name, parts in RATES.items())
}
# Case alone tells these from milli-units, so only their exact spellings stand for them.
MEGA = ("MJ", "MWh", "MW")
_BY_FOLDED = {name.casefold(): unit for name, unit in _UNITS.items() if name not in MEGA}
PER = re.compile(r"(?:^|[\s_]+|(?<=%))(?:per|an?|each)[\s_]+|\s*/\s*", re.IGNORECASE)
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_COUNTED = re.compile(r"([1-9]\d*)?\s*(.*)", re.DOTALL)
_CLOCK = re.compile(r"(?<![\d.:])(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$")
_MINUTES_AFTER_HOURS = re.compile(r"(?<=h)\s*([0-5]?\d)\s*(m(?![a-z])|$)", re.IGNORECASE)
_TERM = re.compile(r"(\d+(?:\.\d+)?)\s*([^\W\d]+)[\s,]*")
_OTHERS = {"m": "length", "J": "energy", "Ah": "charge", "s": "time"}


def _spelt(text: str) -> Unit | None:
    word = text if text in _UNITS else re.sub("[ ·⋅*-]", "", text)
    may_be_mega = word.startswith("M") and word.casefold() in map(str.casefold, MEGA)
    return _UNITS.get(word) or (None if may_be_mega else _BY_FOLDED.get(word.casefold()))


def known_unit(text: str) -> Unit | None:
    """Such as km, Wh/day, % a day, kWh/100km, or per hour."""
    text = unicodedata.normalize("NFKC", text[:100]).strip("()[] ").removeprefix("in ")
    above, *below = PER.split(text, maxsplit=1)
    if not below or text in RATES:
        return _spelt(text)
    count, word = _COUNTED.findall(below[0])[0]
    amount, per = Unit() if above in ("", "1") else _spelt(above), _spelt(word)
    if not (amount and per) or amount.per or per.per:
        return None
    size = f"{count} {per.amount}".strip()
    return Unit(f"{amount.name}/{count}{per.name}", amount.kind, amount.amount, per.kind, size)


def any_unit(text: str) -> Unit | None:
    """For text that is surely a unit: ours, or else one of Pint's in full, such as knots."""
    word = text.lower().replace("metre", "meter")
    if (known := known_unit(text)) or not re.fullmatch("[a-z_]{4,30}", word):
        return known
    try:
        name = _registry().get_name(word)
    except Exception:
        return None
    if name == word.removesuffix("s"):
        for base, kind in _OTHERS.items():
            if _registry()(name).is_compatible_with(base):
                return Unit(text, kind, name)
            if _registry()(name).is_compatible_with(f"{base}/s") and kind != "time":
                return Unit(text, kind, f"{name}*s", "time", "s")
    return None


def minutes_in(text: str) -> float | None:
    """Of a time in several parts: 7h30min, 7h30, 0:15 or 1 day, 2:30:00."""
    text = _CLOCK.sub(lambda at: f"{at[1]}h {at[2]}min {at[3] or 0}s", text[:200].strip())
    text = _MINUTES_AFTER_HOURS.sub(r"\1min", text)
    terms = [(float(number), _spelt(word) or Unit()) for number, word in _TERM.findall(text)]
    if len(terms) < 2 or _TERM.sub("", text) or any(unit.kind != "time" for _, unit in terms):
        return None
    return sum(number * ratio(unit.amount, "s") for number, unit in terms) / 60


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number of 8h, and what follows it."""
    found = _QUANTITY.fullmatch(text[:200])
    return (float(found[1]), found[2]) if found else None


@functools.cache
def ratio(unit: str, to: str) -> float:
    """How many of the second make one of the first."""
    # Pint's products of factors can be a unit in the last place off a round number.
    return 1.0 if unit == to else float(f"{_registry()(unit).m_as(to):.15g}")


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
