"""Delimited text as a grid."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ceem_mc.formats.bytes.limits import (
    MOST_BYTES,
    check_count,
    check_size,
    count_rows,
    room,
)
from ceem_mc.formats.cells.grid import Grid, Row, as_text, tidy_rows
from ceem_mc.formats.cells.points import BRACKETED_POINT, holds_points, split_point
from ceem_mc.ground.errors import InputError

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 200
# A quoted phrase, a point, a unit in brackets, or a word with any such unit after it.
_WORD = re.compile(
    rf'"([^"]*)"(?=\s|$)|({BRACKETED_POINT}(?=\s|$)|[(\[]\S*|\S+(?: [(\[][^\s()\[\],]+[)\]])?)'
)


def text_grid(text: str) -> Grid:
    if (breaks := text.count("\n")) > room().rows:
        # A line with a word is a row, unless it is part of a quoted cell.
        check_size(count_rows(r"\w.*", re.sub(r'"[^"]*"', "", text)))
        check_count(breaks, room().lines, "lines")
    if declared := re.match(r'"?sep=([\t;|,])"?(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = text[: 2**16].split("\n")[:_SAMPLE_LINES]
        separator = _separator_around_points(sample) or _likely_separator(sample)
    with _long_cells():
        rows = tidy_rows(_split(text, separator))
    lines = text.split("\n") if separator == " " else ()
    return Grid(rows, f"a table separated by {SEPARATORS[separator]}", separator, lines)


@contextmanager
def _long_cells() -> Iterator[None]:
    """A cell may hold a whole network. The limit is the process's, so it is put back."""
    before = csv.field_size_limit(MOST_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            yield number, [quoted or word for quoted, word in _WORD.findall(line[: 2**17])]
        return
    if separator == "," and '"' not in text and ("(" in text or "[" in text):
        text = re.sub(rf"(?m)(^|,) *({BRACKETED_POINT}) *(?=,|$)", r'\1"\2"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {start}: {error}; is a quote left open?") from None
    if text.count('"') % 2 and any("\n" in cell for cell in cells):
        raise InputError("a quote is opened and never closed, so the last rows ran together")


def _separator_around_points(lines: list[str]) -> str | None:
    """Points in cells hide the separator from a count of numbers, so a header must show it."""
    for separator in "\t;|,":
        rows: list[Row] = []
        with suppress(InputError):
            # The sample may end inside a cell, which is noticed only after its last row.
            for number, cells in itertools.islice(_split("\n".join(lines), separator), 20):
                rows += tidy_rows([(number, cells)])
        for header, row in itertools.pairwise(rows):
            width = len(header.cells)
            has_numbers = any(re.search(r"(?<!\w)\d", name) for name in header.texts)
            if has_numbers or width < max(2, len(row.cells)):
                continue
            is_whole = width == len(row.cells) + row.blanks
            if any(holds_points(text) or (is_whole and split_point(text)) for text in row.texts):
                return separator
    return None


def _likely_separator(lines: list[str]) -> str:
    """The first separator that leaves two numbers in nearly as many rows as any other does.

    Where most rows have only one, as in a list of distances, it is judged by those.
    """
    scores: dict[int, dict[str, int]] = {2: {}, 1: {}}
    for separator in SEPARATORS:
        try:
            split = list(_split("\n".join(lines), separator))
        except InputError:
            split = []
        rows = [Row(n, [cell.strip() for cell in cells]) for n, cells in split if len(cells) > 1]
        counts = [Row(0, row.cells[:50]).numerals for row in rows]
        for least, own in scores.items():
            data = [row for row, count in zip(rows, counts, strict=True) if count >= least]
            own[separator] = 0 if _misfits(separator, data) else len(data)
    two, one = (max(own.values()) for own in scores.values())
    own, best = (scores[2], two) if 2 * two >= one else (scores[1], one)
    if best:
        return next(separator for separator, score in own.items() if score > best / 2)
    first = next((line for line in lines if line.strip()), "")
    return next((separator for separator in SEPARATORS if separator in first), ",")


def _misfits(separator: str, data: list[Row]) -> bool:
    if separator == ",":
        # Cutting "1,5 2,5" at its decimal commas leaves "5 2" in the middle.
        return all(
            any(re.fullmatch(r"\d+\s+-?\d+", as_text(c)) for c in r.cells[1:-1]) for r in data
        )
    if separator == "\t":
        # Tabs that only line columns up come in varying numbers.
        used = ["\t".join(map(as_text, row.cells)).rstrip("\t").split("\t") for row in data]
        return (
            len({len(cells) for cells in used})
            > 1
            == len({len(list(filter(None, c))) for c in used})
        )
    return False
