"""What columns are called in the wild."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence

from ceem_mc.ground.errors import InputError

_OWNERS = ("", "sensor", "node", "mote", "device", "传感器", "节点")


def _names(words: str, before: Sequence[str] = ("",), after: Sequence[str] = ("",)) -> set[str]:
    return {a + word + b for word in words.split() for a in before for b in after}


def _axis(letter: str, more: str) -> set[str]:
    words = ("", "pos", "position", "loc", "location", "coord", "coordinate", "axis", "坐标", "m")
    return _names(letter, (*_OWNERS, *words), words) | _names(more, _OWNERS)


# For each role, names that surely mean it, then names that do only if no column has a sure one.
Vocabulary = Mapping[str, tuple[set[str], ...]]
SITE_COLUMNS: Vocabulary = {
    "id": (
        _names("id 编号", (*_OWNERS, "station", "charger")),
        _names("sensor node mote device name mac label 节点 传感器", _OWNERS, ("", "no", "number")),
        _names("index idx no nr num number # 序号"),
    ),
    "x": (_axis("x", "easting east 横坐标"),),
    "y": (_axis("y", "northing north 纵坐标"),),
    "z": (_axis("z", "alt altitude height elevation"),),
    "lat": (_names("lat latitude 纬度", (*_OWNERS, "gps"), ("", "deg")),),
    "lon": (_names("lon lng long longitude 经度", (*_OWNERS, "gps"), ("", "deg")),),
    "capacity": (
        _names("capacity cap 容量", ("", "battery", "energy", "max", "电池"), ("", "j"))
        | _names("maxenergy e0 fullenergy"),
    ),
    "remaining": (
        _names(
            "remaining residual remain",
            ("", "energy", "e"),
            ("", "energy", "j", "charge", "battery"),
        )
        | _names("currentenergy energyleft er 剩余能量 剩余电量"),
        _names("energy battery charge batterylevel energylevel"),
    ),
    "demand": (_names("demand deficit", ("", "energy")),),
    "rate": (
        _names("rate", ("", "consumption", "drain", "energyconsumption", "discharge"))
        | _names("consumption ecr 能量消耗速率"),
    ),
    "type": (_names("type kind role 类型", _OWNERS),),
}
STATION_WORDS = _names("station basestation base bs depot sink charger gateway 数据中心 基站")
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]|(%)")


def simplified(name: str) -> str:
    """Without case, unit, spaces or punctuation."""
    bare = _UNIT.sub("", unicodedata.normalize("NFKC", name)).casefold()
    return bare if bare == "#" else re.sub(r"[\W_]+", "", bare)


@functools.cache
def unit_of(name: str) -> str:
    found = _UNIT.search(unicodedata.normalize("NFKC", name))
    return (found[1] or found[2] or "").strip(" -") if found else ""


def candidates(header: Sequence[str], vocabulary: Vocabulary) -> dict[str, list[int]]:
    """For each role that the header names, the columns with the surest names for it."""
    names = [simplified(name) for name in header]
    found = {}
    for role, ranks in vocabulary.items():
        for rank in reversed(ranks):
            if columns := [column for column, name in enumerate(names) if name in rank]:
                found[role] = columns
    return found


def match_header(header: Sequence[str], vocabulary: Vocabulary, way_out: str) -> dict[str, int]:
    roles = {}
    for role, (column, *others) in candidates(header, vocabulary).items():
        if others and role != "z":
            both = f"{header[column]!r} and {header[others[0]]!r}"
            raise InputError(f"the columns {both} could each be {role}; {way_out}")
        roles[role] = column
    return roles
