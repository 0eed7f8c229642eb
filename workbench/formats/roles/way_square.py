"""A square table of distances, with labels on both sides, on one or on none."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import Mark
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.framing import body_under, is_summary_word
from ceem_mc.formats.roles.units import name_and_unit, unit_of
from ceem_mc.formats.roles.way_cells import (
    NO_WAY,
    Ways,
    as_lines,
    blank_matrix,
    is_entry,
    label_of,
    lengths_of,
    mark_of,
    unit_in,
)
from ceem_mc.ground.errors import InputError


class Square(NamedTuple):
    """The place of each column across, and of each row. `corner` is all else on top."""

    across: dict[int, str]
    down: list[str]
    rows: list[Row]
    corner: list[str]
    has_labels: bool = True
    has_totals: bool = False


def square_under(
    header: Row | None, below: Sequence[Row], sensors: Collection[str], tell: Tell
) -> Square | None:
    """The sensors' ids tell labels from distances, where both are numbers."""
    labels = set(map(label_of, header.cells)) - {""} if header else set()

    def is_labelled(row: Row) -> bool:
        # A place may be called m or d, and a triangle's first row has nothing but its label.
        is_own = label_of(row.cells[0]) in labels and not is_summary_word(as_text(row.cells[0]))
        return is_own and all(map(is_entry, row.cells[1:3]))

    rows, units, _ = body_under(header, below, tell, is_labelled)
    if len(rows) < 2:
        return None
    square = _labelled_across(header, rows, sensors) if header else _without_header(rows)
    has_totals = header is not None and is_summary_word(header.texts[-1])
    return square and square._replace(corner=[*square.corner, *units], has_totals=has_totals)


def _labelled_across(header: Row, rows: list[Row], sensors: Collection[str]) -> Square | None:
    def without_unit(text: str) -> str:
        has_unit = text.endswith(")") and text not in sensors and unit_of(text).kind
        return name_and_unit(text)[0] if has_unit else label_of(text)

    count, widest = len(rows), max(len(row.cells) for row in rows)
    top = list(map(without_unit, header.texts))
    named = [text for text in top if text and not is_summary_word(text)]
    # The first row of an unlabelled symmetric table reads like its first column.
    is_first_row = top[0] == "0" and header.numerals == len(top) and top[1:2] != ["1"]
    if is_first_row and not set(sensors) <= set(top[1:]):
        return None
    known = set(named)
    for column in range(min(2, widest)):
        down = [label_of(row.cell(column)) for row in rows]
        # A road atlas leaves out the first column or the last row, which would be empty.
        if len(known.intersection(down)) >= count - 1 and is_entry(rows[-1].cell(column + 1)):
            # R writes no corner.
            shift = int(top[0] in down and (len(named) == count or widest > len(top)))
            first = column + 1 - shift
            across = {c + shift: text for c, text in enumerate(top) if c >= first and text in known}
            if abs(len(across) - count) <= 1:
                return Square(across, down, rows, header.texts[:first] + header.texts[-1:])
    if len(named) == count and widest <= len(top) and all(map(is_entry, rows[-1].cells)):
        across = {column: text for column, text in enumerate(top) if text in known}
        return Square(across, named, rows, header.texts[-1:])
    return None


def _without_header(rows: list[Row]) -> Square | None:
    """Labelled down the side, or not at all. Only a blank or zero diagonal shows such a table."""
    widest = max(len(row.cells) for row in rows)
    for side in (0, 1):
        diagonal = (as_text(row.cell(side + number)) for number, row in enumerate(rows))
        is_hollow = all(not text.strip("0.,") or text.casefold() in NO_WAY for text in diagonal)
        has_entries = all(is_entry(row.cell(side)) for row in rows)
        if is_hollow and has_entries and 0 <= side + len(rows) - widest <= 1:
            down = [label_of(row.cells[0]) if side else str(n) for n, row in enumerate(rows)]
            return Square(dict(enumerate(down, side)), down, rows, [], has_labels=bool(side))
    return None


def ways_of_square(grid: Grid, square: Square, titles: Sequence[Row], mark: Mark | None) -> Ways:
    across, rows = list(square.across.values()), square.rows
    for labels in (across, square.down):
        if len(set(labels)) < len(labels):
            raise InputError(f"the label {max(labels, key=labels.count)!r} is repeated")
    place = {label: n for n, label in enumerate(dict.fromkeys([*square.down, *across]))}
    columns = slice(min(square.across), max(square.across) + 1)
    widths = [min(len(row.cells), columns.stop) - columns.start for row in rows]
    # Between spaces a blank cell cannot be seen, so only a lower triangle may have short rows.
    must_be_full = grid.separator == " " and set(np.diff(widths).tolist()) != {1}
    kept = np.array(list(square.across)) - columns.start
    heads = np.array([place[label] for label in across])
    direct, mark = blank_matrix(len(place)), mark or mark_of(grid, rows, columns)
    for label, row, width in zip(square.down, rows, widths, strict=True):
        is_short = must_be_full and width < len(heads)
        if is_short or (len(row.cells) > columns.stop and not square.has_totals):
            hint = "; write - where there is no direct way" * is_short
            count = len(row.cells) - columns.start
            raise InputError(f"{row.place} has {count} distances, not {len(heads)}{hint}")
        padding = [""] * (columns.stop - max(len(row.cells), columns.start))
        lengths = lengths_of([*row.cells[columns], *padding], mark, row.place)
        direct[place[label], heads] = lengths[kept]
    unit = unit_in([text for text in (*square.corner, *as_lines(titles)) if text not in place])
    return Ways(list(place) if square.has_labels else None, direct, unit)
