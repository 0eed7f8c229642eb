"""Give each column its name, where the header does not line up with the rows."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import is_numeral, likely_number
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.names import (
    NUMERIC_ROLES,
    POINT_ROLES,
    SITE_COLUMNS,
    candidates,
    has_position,
    site_role,
)
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import quoted

# So many rows are enough to judge a header by.
_SAMPLE = 50
_WIDE_GAP = re.compile(r"\t\s*| \s+")


class MisalignedError(InputError):
    """--columns gets past it."""


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def counts_up(rows: Sequence[Row]) -> bool:
    """Whether the first column does, from 0 or from 1."""
    start = likely_number(rows[0].cell(0))
    if start not in (0, 1):
        return False
    return all(likely_number(row.cell(0)) == n for n, row in enumerate(rows, int(start)))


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
    # A sheet shows what stands under what.
    if grid.separator and max(spare) == 1 and (spare == {1} or width > len(names)):
        return _with_row_names(names, rows, tell), rows
    return names, rows


def _fits(names: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether it names a position, and its numeric columns hold numbers."""
    roles = candidates(names, SITE_COLUMNS)
    for role in set(roles) & set(NUMERIC_ROLES):
        cells = [as_text(row.cell(roles[role][0])).rstrip("% ") for row in rows[:_SAMPLE]]
        if not any(map(is_numeral, cells)):
            return False
    return has_position(roles) or bool(set(roles) & set(POINT_ROLES))


def _with_row_names(names: list[str], rows: list[Row], tell: Tell) -> list[str]:
    """One column has no name. R leaves out the first; a person would leave out the last."""
    firsts = [as_text(row.cell(0)) for row in rows]
    are_labels = all(first.isdigit() or not is_numeral(first) for first in firsts)
    shifted = ["row names", *names]
    if not (are_labels and len(set(firsts)) == len(rows) and _fits(shifted, rows)):
        return names
    if not _fits(names, rows) or _has_row_numbers(names, rows):
        tell("the header is one name short, so took the first column for row names")
        return shifted
    # An empty last column is merely a stray mark.
    if usual_width(rows) > len(names):
        raise MisalignedError(
            f"the header has {len(names)} names for {len(names) + 1} columns, and either the first "
            "or the last may be the unnamed one"
        )
    return names


def _has_row_numbers(names: list[str], rows: Sequence[Row]) -> bool:
    """The first column counts up, though its name says otherwise or the ids come next."""
    if len(rows) < 2 or not counts_up(rows):
        return False
    seconds = [text for row in rows[:_SAMPLE] if (text := as_text(row.cell(1))).isdecimal()]
    steps = [float(b) - float(a) for a, b in itertools.pairwise(seconds)]
    return 2 * steps.count(1) > len(steps) or site_role(names[0]) not in (None, "id")


def _between_spaces(
    header: Row, rows: list[Row], lines: Sequence[str], tell: Tell
) -> tuple[list[str], list[Row]]:
    """Quotes or wider gaps part the names, or else each word is one."""
    words, width, line = header.texts, usual_width(rows), lines[header.number - 1]
    while len(words) > width and re.fullmatch(r"[#%]+|//|\S*:", words[0]):
        line, words = line.partition(words[0])[2], words[1:]
    names = words if '"' in line else _WIDE_GAP.split(line.strip())
    if names != words and has_position(candidates(names, SITE_COLUMNS)):
        recut = [r._replace(cells=[*_WIDE_GAP.split(lines[r.number - 1].strip())]) for r in rows]
        if usual_width(recut) == len(names) < width and _fits(names, recut):
            return names, recut
    if len(names) not in (width, width - 1) or len(names) == 1:
        names = _joined(words)
        if _is_unclear(names, rows, width):
            raise MisalignedError(
                f"the header has {len(words)} words for {width} columns, and it is unclear which "
                "belong together"
            )
    if len(names) > width:
        tell(f"no column stands under {quoted(names[width:])}")
    return (_with_row_names(names, rows, tell) if len(names) == width - 1 else names[:width]), rows


def _joined(words: list[str]) -> list[str]:
    """With neighbours joined that can hardly be two columns, such as Residual and Energy."""
    names = words[:1]
    for word in words[1:]:
        name = f"{names[-1]} {word}"
        if {site_role(names[-1]), site_role(word)} - {None, *POINT_ROLES} == {site_role(name)}:
            names[-1] = name
        else:
            names.append(word)
    return names


def _is_unclear(names: list[str], rows: list[Row], width: int) -> bool:
    """Whether more of them may be one name, so that the others stand over other columns."""
    roles = [site_role(name) for name in names]
    if len(names) > width:
        # Names of absent columns may follow, but Remaining Time or Energy Used is one name.
        is_open = roles[width - 1] in ("remaining", "capacity", "rate")
        return is_open or any(roles[width:]) or len(set(roles[:width]) - {None}) < width
    has_index_and_id = roles[:2] in (["id", "id"], [None, "id"])
    may_join = (None in roles or "type" in roles) and not has_index_and_id
    return len(names) == width and may_join and _has_row_numbers(names, rows)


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
