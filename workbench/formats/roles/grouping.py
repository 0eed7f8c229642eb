"""Group a header's words into names, where nothing but spaces parts them."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ceem_mc.formats.cells.grid import Row, as_text
from ceem_mc.formats.cells.numerals import is_numeral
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

# So many rows are enough to judge a reading by.
SAMPLE = 50
_MOST_READINGS = 30_000
# After one of these, a name such as Remaining or Energy means something else.
_QUALIFIERS = {"consumed", "used", "spent", "harvested", "voltage", "threshold", "cost"}
_QUALIFIERS |= {"time", "life", "lifetime", "days", "hours", "loss", "usage", "cycles", "range"}


class MisalignedError(InputError):
    """--columns gets past it."""


def fits(names: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether it names a position, and its numeric columns hold numbers."""
    roles = candidates(names, SITE_COLUMNS)
    for role in set(roles) & set(NUMERIC_ROLES):
        cells = [as_text(row.cell(roles[role][0])).rstrip("% ") for row in rows[:SAMPLE]]
        if not any(map(is_numeral, cells)):
            return False
    return has_position(roles) or bool(set(roles) & set(POINT_ROLES))


def looks_like_row_names(first_name: str, rows: Sequence[Row]) -> bool:
    """The first column counts up, though its name says otherwise or the ids come next."""
    if len(rows) < 2 or not counts_up(rows):
        return False
    seconds = [text for row in rows[:SAMPLE] if (text := as_text(row.cell(1))).isdecimal()]
    steps = [float(b) - float(a) for a, b in itertools.pairwise(seconds)]
    ids_follow = 2 * steps.count(1) > len(steps)
    return ids_follow or site_role(first_name) not in (None, "id")


def grouped(words: list[str], phrases: list[str], rows: list[Row], width: int) -> list[str]:
    """The words as names: one for each column, or for all but one, or with some to spare."""
    if len(words) == width and len(joined := _joined(words)) < width:
        return joined
    plain = _best_reading(words, phrases, rows, width)
    rest = [row._replace(cells=row.cells[1:]) for row in rows[:SAMPLE]]
    short = next(
        (r for r in _fitting_readings(words, phrases, rest, width - 1) if not r.spare), None
    )
    if short and (plain is None or (len(words) > width and short.score > plain.score)):
        plain = _best_reading(words, phrases, rest, width - 1)
    elif short and plain and not _leads_with_index_and_id(plain.names):
        is_unexplained = len(words) > width and counts_up(rows) and not site_role(plain.names[0])
        plain = None if is_unexplained or looks_like_row_names(plain.names[0], rows) else plain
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
    return (reading for reading in readings if fits(reading.names, rows))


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
