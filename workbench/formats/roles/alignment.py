"""Give each column its name, where the header does not line up with the rows."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import is_numeral
from ceem_mc.formats.remarks import Tell, quoted
from ceem_mc.formats.roles.counts import counts_up
from ceem_mc.formats.roles.names import (
    ENERGY_ROLES,
    NUMERIC_ROLES,
    POINT_ROLES,
    SITE_COLUMNS,
    candidates,
    has_position,
    site_role,
)
from ceem_mc.ground.errors import InputError

ROW_NAMES = "row names"
_SAMPLE, _MOST_READINGS = 50, 30_000
_WIDE_GAP = re.compile(r"\t\s*| \s+")
# After one of these, a name such as Remaining or Energy means something else.
_QUALIFIERS = {"consumed", "used", "spent", "harvested", "voltage", "threshold", "cost"}
_QUALIFIERS |= {"time", "life", "lifetime", "days", "hours", "loss", "usage", "cycles", "range"}


class MisalignedError(InputError):
    """--columns gets past it."""


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def aligned(header: Row, rows: list[Row], grid: Grid, tell: Tell) -> tuple[list[str], list[Row]]:
    """The columns' names, and the rows, which are cut anew if their cells hold spaces too."""
    names, width = header.texts, usual_width(rows)
    if grid.separator == " ":
        return _between_spaces(header, rows, grid.lines, tell)
    written = [name for name in names if name]
    if grid.separator == "\t" and names[0] and len(names) > width == len(written):
        # Tabs that only line the names up.
        return (written if site_role(written[-1]) in NUMERIC_ROLES else names), rows
    spare = {len(r.cells) + r.blanks - len(names) - header.blanks for r in rows[:_SAMPLE]}
    if max(spare) == 1 and (spare == {1} or width > len(names)):
        # A sheet shows what stands under what, and an empty last column is merely a stray mark.
        is_open = counts_up(rows) if grid.separator == "," else grid.separator is not None
        may_doubt = is_open and width > len(names)
        return _with_row_names(names, rows, tell, may_doubt=may_doubt), rows
    return names, rows


def _fits(names: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether it names a position, and its numeric columns hold numbers."""
    roles = candidates(names, SITE_COLUMNS)
    for role in set(roles) & set(NUMERIC_ROLES):
        cells = [as_text(row.cell(roles[role][0])).rstrip("% ") for row in rows[:_SAMPLE]]
        if not any(map(is_numeral, cells)):
            return False
    return has_position(roles) or bool(set(roles) & set(POINT_ROLES))


def _looks_like_row_names(first_name: str, rows: Sequence[Row]) -> bool:
    """The first column counts up, though its name says otherwise or the ids come next."""
    if len(rows) < 2 or not counts_up(rows):
        return False
    seconds = [text for row in rows[:_SAMPLE] if (text := as_text(row.cell(1))).isdecimal()]
    steps = [float(b) - float(a) for a, b in itertools.pairwise(seconds)]
    ids_follow = 2 * steps.count(1) > len(steps)
    return ids_follow or site_role(first_name) not in (None, "id")


def _with_row_names(names: list[str], rows: list[Row], tell: Tell, *, may_doubt: bool) -> list[str]:
    """One column has no name. R leaves out the first; a person would leave out the last."""
    firsts = [as_text(row.cell(0)) for row in rows]
    are_labels = all(first.isdigit() or not is_numeral(first) for first in firsts)
    shifted = [ROW_NAMES, *names]
    if not (are_labels and len(set(firsts)) == len(rows) and _fits(shifted, rows)):
        return names
    if not _fits(names, rows) or _looks_like_row_names(names[0], rows):
        tell("the header is one name short, so took the first column for row names")
        return shifted
    if may_doubt:
        raise MisalignedError(
            f"the header has {len(names)} names for {len(names) + 1} columns, and either the first "
            "or the last may be the unnamed one"
        )
    return names


def _between_spaces(
    header: Row, rows: list[Row], lines: Sequence[str], tell: Tell
) -> tuple[list[str], list[Row]]:
    words, width, line = header.texts, usual_width(rows), lines[header.number - 1]
    while len(words) > width and re.fullmatch(r"[#%]+|//|\S*:", words[0]):
        line, words = line.partition(words[0])[2], words[1:]
    phrases = words if '"' in line else _WIDE_GAP.split(line.strip())
    names = words
    if phrases != words and has_position(candidates(phrases, SITE_COLUMNS)):
        recut = [r._replace(cells=[*_WIDE_GAP.split(lines[r.number - 1].strip())]) for r in rows]
        if usual_width(recut) == len(phrases) < width and _fits(phrases, recut):
            return phrases, recut
        names = phrases if len(phrases) in (width, width - 1) else words
    if len(names) >= width and phrases not in (words, names):
        names = _grouped(words, phrases, rows, width)
    if len(names) > width:
        tell(f"no column stands under {quoted(names[width:])}")
    if len(names) == width - 1:
        return _with_row_names(names, rows, tell, may_doubt=True), rows
    return names[:width], rows


def _grouped(words: list[str], phrases: list[str], rows: list[Row], width: int) -> list[str]:
    """The words as names: one for each column, or for all but one, or with some to spare."""
    if len(words) == width and len(joined := _joined(words)) < width:
        return joined
    plain = _best_reading(words, phrases, rows, width)
    rest = [row._replace(cells=row.cells[1:]) for row in rows[:_SAMPLE]]
    short = next(
        (r for r in _fitting_readings(words, phrases, rest, width - 1) if not r.spare), None
    )
    if short and (plain is None or (len(words) > width and short.score > plain.score)):
        plain = _best_reading(words, phrases, rest, width - 1)
    elif short and plain and not _leads_with_index_and_id(plain.names):
        is_unexplained = len(words) > width and counts_up(rows) and not site_role(plain.names[0])
        plain = None if is_unexplained or _looks_like_row_names(plain.names[0], rows) else plain
    elif len(words) == width:
        return words
    if plain is None:
        raise MisalignedError(
            f"the header has {len(words)} words for {width} columns, and it is unclear which "
            "belong together"
        )
    return plain.names + plain.spare


def _leads_with_index_and_id(names: list[str]) -> bool:
    return site_role(names[0]) in (None, "id") and site_role(names[1]) == "id"


def _joined(words: list[str]) -> list[str]:
    """With neighbours joined that can hardly be two columns, such as Residual and Energy."""
    names: list[str] = []
    for word in words:
        role = site_role(f"{names[-1]} {word}") if names else None
        parts = {site_role(names[-1]), site_role(word)} - {None, *POINT_ROLES} if names else set()
        if role and parts == {role}:
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


class _Reading(NamedTuple):
    """`spare` are words at the end that have no column."""

    names: list[str]
    spare: list[str]

    @property
    def roles(self) -> dict[str, int]:
        return {role: c for c, name in enumerate(self.names) if (role := site_role(name))}

    @property
    def position(self) -> dict[str, int]:
        return {role: c for role, c in self.roles.items() if role in ("x", "y", "lat", "lon")}

    @property
    def score(self) -> int:
        """A point for each word of a known name, and one for each space inside it."""
        return sum(2 * len(name.split()) - 1 for name in self.names if site_role(name))

    @property
    def is_sensible(self) -> bool:
        """Not `Node X` beside a plain `Y`, nor `Remaining` cut off from `Time`."""
        lengths = {len(self.names[column].split()) for column in self.position.values()}
        is_grouped = bool(self.spare) or any(" " in name for name in self.names)
        is_cut = is_grouped and any(
            site_role(name) in ENERGY_ROLES
            and after.split()[0].casefold() in _QUALIFIERS
            and not site_role(after)
            for name, after in itertools.pairwise(self.names + self.spare)
        )
        return has_position(self.position) and len(lengths) == 1 and not is_cut


def _fitting_readings(
    words: list[str], phrases: list[str], rows: list[Row], width: int
) -> Iterator[_Reading]:
    """Those with the most known names come first. No name spans two `phrases`."""
    if width < 2 or math.comb(len(words), width) > _MOST_READINGS:
        return iter(())
    groupings = (
        _Reading(
            [" ".join(words[a:b]) for a, b in itertools.pairwise((0, *ends))], words[ends[-1] :]
        )
        for ends in itertools.combinations(range(1, len(words) + 1), width)
    )
    readings = [
        reading
        for reading in groupings
        if reading.is_sensible and all(any(name in p for p in phrases) for name in reading.names)
    ]
    readings.sort(key=lambda reading: (-reading.score, len(reading.spare)))
    return (reading for reading in readings if _fits(reading.names, rows))


def _best_reading(
    words: list[str], phrases: list[str], rows: list[Row], width: int
) -> _Reading | None:
    """The first, unless another is as good and means something else."""
    readings = _fitting_readings(words, phrases, rows, width)
    if (best := next(readings, None)) is None:
        return None
    for other in readings:
        ties = (other.score, bool(other.spare)) == (best.score, bool(best.spare))
        # Leaving words over is the bolder guess, so no reading of them all may disagree.
        is_rival = best.spare and not other.spare and other.position != best.position
        if is_rival or (ties and other.roles != best.roles):
            return None
    return best


def check_widths(grid: Grid, rows: Sequence[Row], width: int, may_be_short: set[int]) -> None:
    """Cells that have slipped sideways would be read as their neighbours."""
    if grid.separator is None:
        return
    is_strict = grid.separator in (" ", ",")
    is_usual = usual_width(rows) > width
    for row in rows:
        count = len(row.cells)
        if count > width and (is_strict or (not is_usual and is_numeral(row.cells[width]))):
            hints = {",": "decimal commas need semicolons", " ": "quote any spaces"}
            hint = hints.get(grid.separator, "have they slipped sideways?")
            is_note = row.numerals < 2
            raise InputError(
                f"{row.place} has {count} cells, not {width}; "
                + ("if it is a note, put # before it" if is_note else hint)
            )
        if grid.separator == " " and count < width and row.number not in may_be_short:
            raise InputError(
                f"{row.place} has {count} cells, not {width}; is it cut short? Between spaces, "
                "an empty cell must be written as -"
            )
