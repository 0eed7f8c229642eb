"""A square table of distances or times, with labels on both sides, on one or on none."""

import re
from collections.abc import Collection, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import Mark, is_numeral, likely_number
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.framing import body_under, is_summary_word
from ceem_mc.formats.roles.labels import respelt
from ceem_mc.formats.roles.units import name_and_unit, unit_of
from ceem_mc.formats.roles.way_cells import (
    NO_WAY,
    Ways,
    blank_matrix,
    is_entry,
    label_of,
    lengths_of,
    mark_of,
    measured,
    unit_in,
)
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import quoted
from ceem_mc.problem.distances import Matrix

_FROM, _TO = r"(?<![a-z])(?:from|origins?|sources?)", r"(?<![a-z])(?:to|destinations?|targets?)"
_ROWS_ARE_ENDS = re.compile(rf"{_TO}\s*(\\|↓|\(rows?\))", re.IGNORECASE)
_END_IS_FIRST = re.compile(rf"(?:(?!{_FROM}).)*{_TO}(?![a-z])(?!\s*→)", re.IGNORECASE)
# Programs forbid a loop by a number of at least this size.
_NO_LOOP = 99


class Square(NamedTuple):
    """The place of each column across, and of each row. `corner` is all else on top."""

    across: dict[int, str]
    down: list[str]
    rows: list[Row]
    corner: list[str]
    width: int
    notes: Sequence[Row] = ()
    has_labels: bool = True


def square_under(
    header: Row | None, below: Sequence[Row], sensors: Collection[str], tell: Tell
) -> Square | None:
    """The sensors' ids tell labels from distances, where both are numbers."""
    labels = set(map(label_of, header.cells)) - {""} if header else set()

    def is_labelled(row: Row) -> bool:
        # A place may be called m or d, and a triangle's first row has nothing but its label.
        is_own = label_of(row.cells[0]) in labels and not is_summary_word(as_text(row.cells[0]))
        return is_own and all(map(is_entry, row.cells[1:3]))

    rows, units, notes = body_under(header, below, tell, is_labelled)
    if len(rows) < 2:
        return None
    square = _labelled_across(header, rows, sensors) if header else _without_header(rows)
    return square and square._replace(corner=[*square.corner, *units], notes=notes)


def _labelled_across(header: Row, rows: list[Row], sensors: Collection[str]) -> Square | None:
    def without_unit(text: str) -> str:
        has_unit = text.endswith(")") and text not in sensors and unit_of(text).kind
        return name_and_unit(text)[0] if has_unit else label_of(text)

    count, widest = len(rows), max(len(row.cells) for row in rows)
    top = list(map(without_unit, header.texts))
    named = [text for text in top if text and not is_summary_word(text)]
    # The first row of an unlabelled symmetric table reads like its first column.
    is_first_row = all(map(is_entry, top)) and _is_hollow([header, *rows], 0)
    has_ids = set(sensors) <= set(top[1:]) if top[0] else {"0", "1", *sensors} & set(top)
    if is_first_row and len(top) != count and not has_ids:
        return None
    # Row numbers may stand before the labels, which need not even be on the left.
    words = [column for column, cell in enumerate(rows[-1].cells) if not is_entry(cell)]
    for column in dict.fromkeys([0, *[1] * (not is_numeral(header.cell(1))), *words[:5]]):
        down = [label_of(row.cell(column)) for row in rows]
        # R writes no corner.
        shift = int(top[0] in down and column < 2 and (len(named) == count or widest > len(top)))
        across = _across([*[""] * shift, *top], down, column, words)
        # A road atlas leaves out the first row and the last column, which would be empty.
        is_alike = len(set(across.values()) & set(down)) >= max(2, count - 1)
        if is_alike and len(across) <= count + 1 and is_entry(rows[-1].cell(min(across))):
            corner = [text for c, text in enumerate(header.texts, shift) if c not in across]
            return Square(across, down, rows, corner + header.texts[-1:], shift + len(top))
    across = {column: text for column, text in enumerate(top) if text in named}
    if len(named) == count and widest <= len(top) and _is_hollow(rows, min(across)):
        return Square(across, named, rows, header.texts[-1:], len(top))
    return None


def _across(top: list[str], down: list[str], side: int, words: list[int]) -> dict[int, str]:
    """Columns of totals or of notes are no places."""
    spelling, known = respelt(top, down), set(down)
    labels = {c: spelling.get(text, text) for c, text in enumerate(top) if text and c != side}
    return {
        column: label
        for column, label in labels.items()
        if label in known or not (column < side or column in words or is_summary_word(label))
    }


def _is_hollow(rows: Sequence[Row], first: int) -> bool:
    """Whether distances begin in that column, with a diagonal that has none."""
    diagonal = {as_text(row.cell(first + n)).casefold() for n, row in enumerate(rows)} - NO_WAY
    numbers = {likely_number(measured(text)[0]) for text in diagonal}
    has_none = numbers <= {0} or (len(numbers) == 1 and (numbers.pop() or 0) >= _NO_LOOP)
    return has_none and all(is_entry(row.cell(first)) for row in rows)


def _without_header(rows: list[Row]) -> Square | None:
    """Labelled down the side, or not at all."""
    widest = max(len(row.cells) for row in rows)
    for side in (0, 1):
        if _is_hollow(rows, side) and 0 <= side + len(rows) - widest <= 1:
            down = [label_of(row.cells[0]) if side else str(n) for n, row in enumerate(rows)]
            across = dict(enumerate(down, side))
            return Square(across, down, rows, [], side + len(rows), has_labels=bool(side))
    return None


def ways_of_square(grid: Grid, square: Square, titles: Sequence[Row], mark: Mark | None) -> Ways:
    across, rows = list(square.across.values()), square.rows
    for labels in (across, square.down):
        if len(set(labels)) < len(labels):
            raise InputError(f"the label {max(labels, key=labels.count)!r} is repeated")
    # In the order that keeps an atlas's triangle one.
    order = [*across[: across[0] not in square.down], *square.down, *across]
    place = {label: n for n, label in enumerate(dict.fromkeys(order))}
    first, pick = min(square.across), itemgetter(*square.across)
    heads = np.array([place[label] for label in across])
    widths = [len(row.cells) - first for row in rows]
    # Between spaces a blank cell cannot be seen, so only a lower triangle may have short rows.
    must_be_full = grid.separator == " " and set(np.diff(widths).tolist()) != {1}
    entries = [pick([*row.cells, *[""] * (square.width - len(row.cells))]) for row in rows]
    direct, mark = blank_matrix(len(place)), mark or mark_of(grid, rows, entries)
    corner = [text for text in square.corner if text not in place]
    unit = unit_in(corner, titles, square.notes, [*entries[0], *entries[-1]])
    for label, row, width, cells in zip(square.down, rows, widths, entries, strict=True):
        is_short = must_be_full and width < len(heads)
        if is_short or len(row.cells) > square.width:
            hint = "; write - where there is no direct way" * is_short
            raise InputError(f"{row.place} has {width} distances, not {len(heads)}{hint}")
        direct[place[label], heads] = lengths_of(cells, mark, unit, row.place)
    is_triangle = not (np.triu(direct > 0).any() and np.tril(direct > 0).any())
    if (odd := set(across) ^ set(square.down)) and not is_triangle:
        raise InputError(f"has {quoted(sorted(odd))} on one side only; its sides must agree")
    direct = _from_row_to_column(direct, " ".join(corner), titles)
    return Ways(list(place) if square.has_labels else None, direct, unit)


def _from_row_to_column(direct: Matrix, corner: str, titles: Sequence[Row]) -> Matrix:
    if _ROWS_ARE_ENDS.search(corner):
        return direct.T
    above = (re.fullmatch(rf"(?i){_FROM}\W*", text) for row in titles for text in row.texts[1:])
    if (_END_IS_FIRST.match(corner) or any(above)) and (direct > direct.T).any():
        raise InputError(
            "its rows may be where legs end, and the two directions differ; write From \\ To in "
            "its corner if legs go from row to column, and To \\ From otherwise"
        )
    return direct
