"""Tell a table's header and data from its titles, comments, units, totals and notes."""

import re
from collections.abc import Callable, Sequence

from ceem_mc.formats.cells.grid import Row, as_text
from ceem_mc.formats.cells.numerals import is_numeral
from ceem_mc.formats.cells.points import split_point
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.names import simplified
from ceem_mc.ground.quantities import known_unit
from ceem_mc.ground.wording import counted, quoted, some

TITLE_ROWS = 100
_SUMMARIES = {"total", "totals", "grandtotal", "subtotal", "sum", "average", "avg", "mean"}
_SUMMARIES |= {"合计", "总计"}


def is_comment(row: Row) -> bool:
    """Not an id such as #7, nor a spreadsheet's #DIV/0!."""
    first = as_text(row.cell(0))
    if first.startswith(("# ", "% ", "//", "```")) or first == "#":
        return True
    is_error = re.fullmatch(r"#[A-Z0-9/]+[!?]?", first)
    return first.startswith("#") and not row.numerals and not is_error


def numbers_in(row: Row) -> int:
    return sum(is_numeral(cell) or len(split_point(cell)) for cell in row.cells)


def is_summary_word(text: str) -> bool:
    return simplified(text) in _SUMMARIES


def is_units(row: Row) -> bool:
    return all(text.strip("()[]-") == "" or known_unit(text) for text in row.texts)


def tell_skipped(rows: Sequence[Row], kind: str, tell: Tell) -> None:
    if rows:
        numbers = some([str(row.number) for row in rows])
        texts = quoted([" ".join(filter(None, row.texts)) for row in rows], 2)
        tell(f"skipped {counted(len(rows), kind)}, in row {numbers}: {texts}")


def body_under(
    header: Row | None,
    below: Sequence[Row],
    tell: Tell,
    is_data: Callable[[Row], bool] = lambda row: False,
) -> tuple[list[Row], list[str], list[Row]]:
    """The data, its units, and the other rows. `is_data` vouches for data that looks otherwise."""
    rows: list[Row] = []
    skipped: dict[str, list[Row]] = {}
    for row in below:
        if is_data(row):
            rows.append(row)
        elif is_comment(row):
            skipped.setdefault("comment", []).append(row)
        elif header and row.cells == header.cells:
            skipped.setdefault("repeated header", []).append(row)
        elif is_summary_word(next(filter(None, row.texts))):
            skipped.setdefault("summary", []).append(row)
        else:
            rows.append(row)
    has_units = header and rows and not is_data(rows[0]) and is_units(rows[0])
    units = [text.strip("()[]-") for text in rows.pop(0).texts] if has_units else []
    notes_from = _first_note(rows, is_data)
    rows, skipped["note"] = rows[:notes_from], rows[notes_from:]
    for kind, each in skipped.items():
        tell_skipped(each, kind, tell)
    return rows, units, [row for each in skipped.values() for row in each]


def _first_note(rows: list[Row], is_data: Callable[[Row], bool]) -> int:
    """A truncated last row has few numbers too, so notes must stand apart from the data."""
    first = len(rows)
    shapes = {(row.numerals, len(row.cells)) for row in rows[:2] if row.numerals}
    for index in range(len(rows) - 1, 0, -1):
        row, above = rows[index], rows[index - 1]
        is_like_data = (row.numerals, len(row.cells)) in shapes
        if is_like_data or numbers_in(row) >= 2 or is_numeral(row.cells[0]) or is_data(row):
            break
        spacing = above.number - rows[index - 2].number if index > 1 and row.numerals else 1
        first = index if row.number - above.number > spacing else first
    return first


def with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    padded = [*units, *[""] * len(names)]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, padded, strict=False)]
