"""What columns, keys and stations are called in the wild."""

import functools
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from ceem_mc.formats.roles.units import BRACKETED, name_and_unit, suits, unit_of
from ceem_mc.ground.errors import InputError
from ceem_mc.problem.units import kind_of

_OWNERS = ("", "sensor", "node", "mote", "device", "传感器", "节点")
_NESTED = ("position", "pos", "location", "loc", "coordinates", "coords", "geo", "point")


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
        _names("featureid rownames"),
    ),
    "x": (_axis("x", "easting east 横坐标"), _names("x", _NESTED) | {"xd"}),
    "y": (_axis("y", "northing north 纵坐标"), _names("y", _NESTED) | {"yd"}),
    "z": (
        _axis("z", "alt altitude height ele elev elevation"),
        _names("depth height", (*_OWNERS, "mast", "antenna", "mounting")),
    ),
    "lat": (
        _names("lat latitude 纬度", (*_OWNERS, "gps"), ("", "deg")),
        _names("lat latitude", _NESTED),
    ),
    "lon": (
        _names("lon lng long longitude 经度", (*_OWNERS, "gps"), ("", "deg")),
        _names("lon lng long longitude", _NESTED),
    ),
    "xy": (
        _names(
            "xy xyz pos position loc location coord coords coordinate coordinates 坐标 位置",
            _OWNERS,
        ),
        _names("point geometry geom thegeom wkt"),
    ),
    "latlon": (
        _names(
            "gps latlon latlng latlong latitudelongitude",
            _OWNERS,
            ("", "position", "location", "coordinates"),
        ),
    ),
    "lonlat": (_names("lonlat lnglat longlat longitudelatitude", _OWNERS),),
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
        _names("energy battery charge batterylevel energylevel soc stateofcharge"),
        _names("batteryremaining batteryresidual"),
    ),
    "demand": (_names("demand deficit", ("", "energy")),),
    "rate": (
        _names("rate", ("", "consumption", "drain", "energyconsumption", "discharge"))
        | _names("consumption ecr 能量消耗速率"),
        _names("drain discharge usage use draw consumption", ("", "battery", "energy", "power"))
        - {"use", "draw"},
    ),
    "type": (
        _names("type kind role"),
        _names("type kind role 类型", _OWNERS),
        {"category", "class"},
    ),
    "is_station": (_names("station basestation base bs depot sink", ("is",)),),
    "service": (
        _names("service dwell stop setup", after=("time", "duration")) | {"timeonsite"},
        _names("service servicetime", after=("", "s", "sec", "seconds")) - {"services"},
    ),
}
_FLEET = ("", "charger", "vehicle")
_MOST = (*_FLEET, "max", "maximum")
# A charger's `capacity` and `remaining` are named as a sensor's are.
CHARGER_COLUMNS: Vocabulary = {
    "e_max": (
        _names("emax budget energybudget usableenergy batterysize", _FLEET)
        | _names("capacity battery energy", _FLEET[1:]),
        _names("capacity battery energy"),
    ),
    "beta": (
        _names("beta consumption", (*_FLEET, "energy", "travel", "driving"), ("", "perkm"))
        | _names("energyuse usage travelcost distancecost variablecost unitdistancecost")
        | _names("cost energy", after=("perkm", "permile", "perm", "perdistance")),
    ),
    "speed": (_names("speed velocity", (*_MOST, "average", "avg", "travel", "cruise", "top")),),
    "power": (
        _names("power output", (*_MOST, "charge", "charging"))
        | _names("rate speed", ("charge", "charging")),
    ),
    "period": (
        _names("period shift", _MOST, ("", "length", "duration", "time", "limit", "hours"))
        | _names("time duration hours", ("max", "maximum", "working", "flight", "maxflight"))
        | _names("timelimit endurance"),
    ),
    "range": (
        _names("range", (*_MOST, "driving", "flight"))
        | _names("distance dist length routelength km", ("max", "maximum"))
        | _names("distancelimit"),
    ),
    "launch": (_names("launch fixed dispatch startup takeoff", _FLEET, ("", "cost", "energy")),),
    "returns": (_names("returns return roundtrip", _FLEET, ("", "home", "todepot", "tobase")),),
    "open": (_names("open oneway", after=("", "route")),),
    "count": (
        _names("count quantity qty", _FLEET)
        | _names("chargers vehicles", ("", "n", "num", "noof", "numberof"))
        | _names("available howmany"),
    ),
    "home": (_names("depot station base", ("", "home", "start")) | {"home", "start"},),
    "label": (_names("vehicle charger", after=("", "id", "name")), {"vehicletype", "model"}),
}
WAY_COLUMNS: Vocabulary = {
    "from": (
        _names("from source src origin start input", after=("", "id", "node", "site", "name"))
        | _names("u i a"),
    ),
    "to": (
        _names("to target dst dest destination end", after=("", "id", "node", "site", "name"))
        | _names("v j b"),
    ),
    "distance": (
        _names("distance dist length", ("", "total", "road", "travel", "driving")) | {"d"},
        _names("cost weight metres meters kilometres kilometers km miles", ("", "total")),
    ),
}
POINT_ROLES = {"xy": ("x", "y"), "latlon": ("lat", "lon"), "lonlat": ("lon", "lat")}
ENERGY_ROLES = ("capacity", "remaining", "demand", "rate")
NUMERIC_ROLES = ("x", "y", "z", "lat", "lon", *ENERGY_ROLES)
AMOUNTS = ("e_max", "beta", "speed", "power", "period", "range", "launch")
_MEASURED = (*NUMERIC_ROLES, *AMOUNTS, "service", "distance", "energy")
SENSOR_WORDS = _names(
    "sensor sensornode node mote device customer client 传感器 节点", after=("", "s")
)
# Where chargers start, best first. Data goes to a sink, but a charger is refilled at a depot.
_STATION_RANKS = (
    _names("charger mobilecharger mc wcv vehicle van truck drone fleet", after=("", "s")),
    _names("depot station chargingstation servicestation", after=("", "s")),
    _names("base basestation bs 数据中心 基站", after=("", "s")),
    _names("sink sinknode gateway", after=("", "s")),
)
CHARGER, DEPOT = 0, 1
STATION_RANK = {word: rank for rank, words in enumerate(_STATION_RANKS) for word in words}
# Rates of energy that are no sensor's drain.
_NO_DRAIN = re.compile(
    "harvest|solar|pv|panel|generat|gain|input|(?<!dis)charg|tx|rx|transmi|max|peak"
)
_NOT_WORD = re.compile(r"[\W_]+")


def simplified(name: str) -> str:
    """Without case, unit, spaces or punctuation."""
    if name.isascii() and name.isalnum():
        return name.lower()
    bare = BRACKETED.sub("", unicodedata.normalize("NFKC", name)).casefold()
    return bare if bare == "#" else _NOT_WORD.sub("", bare)


def has_position(roles: Collection[str]) -> bool:
    return ("x" in roles and "y" in roles) or ("lat" in roles and "lon" in roles)


def candidates(header: Sequence[str], vocabulary: Vocabulary) -> dict[str, list[int]]:
    """For each role that the header names, the columns with the surest names for it.

    A name that ends in a unit is less sure, and a role that only its unit shows is the least.
    Any gives way if its unit is unfit.
    """
    ranked: dict[str, dict[tuple[bool, int], list[int]]] = {}
    for column, name in enumerate(header):
        if len(name) > 200:
            continue
        whole, bare = simplified(name), simplified(name_and_unit(name)[0])
        for role, ranks in vocabulary.items():
            rank = next((rank for rank, names in enumerate(ranks) if whole in names), None)
            if rank is None and role in _MEASURED and any(bare in names for names in ranks):
                rank = len(ranks)
            if rank is None and role in ("rate", "beta") and role == _role_by_unit(name):
                rank = len(ranks) + 1
            if rank is not None:
                is_unfit = not suits(unit_of(name), role)
                # A column in a unit of length is surer than a bare cost.
                rank -= 9 * (role == "distance" and unit_of(name).kind == "length")
                ranked.setdefault(role, {}).setdefault((is_unfit, rank), []).append(column)
    return {role: columns[min(columns)] for role, columns in ranked.items()}


def _role_by_unit(name: str) -> str | None:
    unit = unit_of(name)
    if kind_of(unit) == "energy" and unit.per_kind == "length":
        return "beta"
    is_drain = unit.kind and suits(unit, "rate") and not _NO_DRAIN.search(name.casefold())
    return "rate" if is_drain else None


def describes_chargers(header: Sequence[str]) -> bool:
    """Whether a table with no positions may yet be a fleet."""
    roles = {*candidates(header, CHARGER_COLUMNS), *candidates(header, SITE_COLUMNS)}
    return bool(roles & {*CHARGER_COLUMNS, "capacity", "remaining"} - {"home", "label"})


@functools.lru_cache(4096)
def site_role(name: str) -> str | None:
    return next(iter(candidates([name], SITE_COLUMNS)), None)


def match_header(
    header: Sequence[str], vocabulary: Vocabulary, way_out: str, needless: Collection[str] = ()
) -> dict[str, int]:
    """Rivals for a `needless` role are no fault, as the caller may well do without it."""
    roles = {}
    for role, (column, *others) in candidates(header, vocabulary).items():
        if others and role not in needless:
            both = f"{header[column]!r} and {header[others[0]]!r}"
            raise InputError(f"the columns {both} could each be {role}; {way_out}")
        roles[role] = column
    return roles
