"""Which rows are sensors and which are stations, and where among those the chargers start."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal

from ceem_mc.formats.cells.grid import Row
from ceem_mc.formats.options import ReadOptions, comma_separated
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.layout import Layout
from ceem_mc.formats.roles.names import DEPOT, SENSOR_WORDS, STATION_RANK, simplified
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.ground.errors import InputError, check_choice
from ceem_mc.ground.wording import quoted, some

# A station is known by its rank. The user's own choice stands beside the best of the others.
Kind = int | Literal["sensor", "other"]
CHOSEN = -1
Station = tuple[int, Site]
_NO_SENSORS = {"target", "targets", "poi", "obstacle", "waypoint", "junction"}
_NUMBERED = re.compile(r"(\D+)\d{1,4}")


def _best_rank(kinds: Iterable[Kind]) -> int:
    return min((kind for kind in kinds if isinstance(kind, int) and kind != CHOSEN), default=CHOSEN)


def row_kinds(
    layout: Layout, asides: Sequence[Row], options: ReadOptions, tell: Tell
) -> list[Kind]:
    rows, leading = layout.rows, options.station_rows
    types = _types(layout, asides)
    kinds = _by_type(types, options)
    if leading is None and options.station_types is None:
        named = _by_name(layout, types, kinds)
        named |= {0: DEPOT} if layout.station_first else {}
        for index, rank in named.items():
            kinds[index] = rank
        if named:
            places = some([rows[index].place for index in sorted(named)])
            what = "stations" if len(named) > 1 else "a station"
            tell(f"took {places} for {what}; --station-rows 0 undoes that")
    kinds[: leading or 0] = [CHOSEN] * min(leading or 0, len(rows))
    if any(types):
        _tell_types(types, kinds, tell)
    return kinds


def _types(layout: Layout, asides: Sequence[Row]) -> list[str]:
    """From a column of types or of flags, or from headings such as `# stations`."""
    types = [layout.text(row, "type") for row in layout.rows]
    if "is_station" in layout.roles:
        flags = (layout.text(row, "is_station").casefold() for row in layout.rows)
        marked = (flag in ("1", "1.0", "true", "t", "yes", "y", "x") for flag in flags)
        return ["station" if mark else own for mark, own in zip(marked, types, strict=True)]
    headings = {row.number: simplified(" ".join(row.texts)) for row in asides}
    if any(types) or not any(word in STATION_RANK for word in headings.values()):
        return types
    word, start = "", 0
    for index, row in enumerate(layout.rows):
        if passed := [headings[n] for n in range(start, row.number) if n in headings]:
            word = next((w for w in reversed(passed) if w in STATION_RANK or w in SENSOR_WORDS), "")
        types[index], start = word, row.number
    # A title such as "Stations" above one list does not leave it without sensors.
    return [""] * len(types) if all(word in STATION_RANK for word in types) else types


def _by_type(types: Sequence[str], options: ReadOptions) -> list[Kind]:
    words = {text: simplified(text) for text in set(types)}
    sensors = _chosen("--sensor-types", options.sensor_types, words)
    stations = _chosen("--station-types", options.station_types, words)

    def kind(word: str) -> Kind:
        if word in (stations or ()):
            return CHOSEN
        if word in (sensors or ()):
            return "sensor"
        meaning = word.rstrip("0123456789")
        if meaning in STATION_RANK:
            return STATION_RANK[meaning] if stations is None else "other"
        return "sensor" if sensors is None and meaning not in _NO_SENSORS else "other"

    by_text = {text: kind(word) for text, word in words.items()}
    return [by_text[text] for text in types]


def _chosen(flag: str, given: str | Sequence[str] | None, words: dict[str, str]) -> set[str] | None:
    if given is None:
        return None
    if not any(words):
        raise InputError(f"has no type column for {flag}; name it with --columns")
    for name in comma_separated(given):
        if simplified(name) not in words.values():
            check_choice(f"each of {flag}", name, sorted(filter(None, words))[:30])
    return set(map(simplified, comma_separated(given)))


def _by_name(layout: Layout, types: Sequence[str], kinds: Sequence[Kind]) -> dict[int, int]:
    """Rows with an id such as depot or BS2, unless their type says what they are."""
    plain, numbered = dict[int, str](), dict[int, str]()
    for index, row in enumerate(layout.rows if "id" in layout.roles else ()):
        word = simplified(layout.text(row, "id"))
        stem = found[1] if (found := _NUMBERED.fullmatch(word)) else word
        is_open = isinstance(kinds[index], str)
        if stem in STATION_RANK and is_open and simplified(types[index]) not in SENSOR_WORDS:
            (numbered if found else plain)[index] = stem
    # Sensors too are called station1, station2 and so on.
    uses, others = Counter(numbered.values()), len(layout.rows) - len(plain) - len(numbered)
    few = {i: w for i, w in numbered.items() if others >= (1 if w == "depot" else uses[w])}
    return {index: STATION_RANK[word] for index, word in (plain | few).items()}


def _tell_types(types: Sequence[str], kinds: Sequence[Kind], tell: Tell) -> None:
    best = _best_rank(kinds)
    fates: dict[Kind, str] = {"sensor": "as sensors", CHOSEN: "as stations", best: "as stations"}
    counts = Counter(zip(types, (fates.get(kind, "left out") for kind in kinds), strict=True))
    parts = [
        f"{count:,} {quoted([text]) if text else 'untyped'} {fate}"
        for (text, fate), count in counts.most_common()
    ]
    tell(f"types: {some(parts, 12)}; --sensor-types and --station-types choose")


def settle_stations(survey: Survey, stations: Sequence[Station], tell: Tell) -> None:
    """Keep the best kind."""
    kept = CHOSEN, _best_rank(rank for rank, _ in stations)
    survey.stations = [site for rank, site in stations if rank in kept]
    if outranked := [site.place for rank, site in stations if rank not in kept]:
        tell(f"left out {some(outranked)}, for a better kind of station; --station chooses")
