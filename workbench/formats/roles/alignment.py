"""Give each column its name, where the header does not line up with the rows."""

import re
from collections import Counter
from collections.abc import Sequence

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import is_numeral
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.counts import counts_up
from ceem_mc.formats.roles.grouping import (
    SAMPLE,
    MisalignedError,
    fits,
    grouped,
    looks_like_row_names,
)
from ceem_mc.formats.roles.names import (
    NUMERIC_ROLES,
    SITE_COLUMNS,
    candidates,
    has_position,
    site_role,
)
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import quoted

ROW_NAMES = "row names"
_WIDE_GAP = re.compile(r"\t\s*| \s+")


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
    spare = {len(r.cells) + r.blanks - len(names) - header.blanks for r in rows[:SAMPLE]}
    if max(spare) == 1 and (spare == {1} or width > len(names)):
        # A sheet shows what stands under what, and an empty last column is merely a stray mark.
        is_open = counts_up(rows) if grid.separator == "," else grid.separator is not None
        may_doubt = is_open and width > len(names)
        return _with_row_names(names, rows, tell, may_doubt=may_doubt), rows
    return names, rows


def _with_row_names(names: list[str], rows: list[Row], tell: Tell, *, may_doubt: bool) -> list[str]:
    """One column has no name. R leaves out the first; a person would leave out the last."""
    firsts = [as_text(row.cell(0)) for row in rows]
    are_labels = all(first.isdigit() or not is_numeral(first) for first in firsts)
    shifted = [ROW_NAMES, *names]
    if not (are_labels and len(set(firsts)) == len(rows) and fits(shifted, rows)):
        return names
    if not fits(names, rows) or looks_like_row_names(names[0], rows):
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
        if usual_width(recut) == len(phrases) < width and fits(phrases, recut):
            return phrases, recut
        names = phrases if len(phrases) in (width, width - 1) else words
    if len(names) >= width and phrases not in (words, names):
        names = grouped(words, phrases, rows, width)
    if len(names) > width:
        tell(f"no column stands under {quoted(names[width:])}")
    if len(names) == width - 1:
        return _with_row_names(names, rows, tell, may_doubt=True), rows
    return names[:width], rows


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
