"""Delimited text as a grid."""

import csv
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress

from ceem_mc.formats.bytes.limits import LONGEST_LINE, check_table
from ceem_mc.formats.cells.grid import Grid, Row, as_text, tidy_rows, within_limits
from ceem_mc.formats.cells.points import BRACKETED_POINT, holds_points, split_point
from ceem_mc.ground.errors import InputError

# The cells of each line, with its number.
Lines = Iterator[tuple[int, list[str]]]
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 200
# A quoted phrase, a point, a unit in brackets, or a word with any such unit after it.
_WORD = re.compile(
    rf'"([^"]*)"(?=\s|$)|({BRACKETED_POINT}(?=\s|$)|[(\[]\S*|\S+(?: [(\[][^\s()\[\],]+[)\]])?)'
)


def text_grid(text: str) -> Grid:
    check_table(text.count("\n") - text.count("\n\n"))
    return streamed_grid(text, None)[0]


def streamed_grid(text: str, head: int | None = 20_000) -> tuple[Grid, Lines]:
    """A grid of the first rows, and the rest untidied, for a list too long to keep."""
    if declared := re.match(r'"?sep=([\t;|,])"?(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = text[: 2**16].split("\n")[:_SAMPLE_LINES]
        separator = _separator_around_points(sample) or _likely_separator(sample)
    rest = _split(text, separator)
    # A cell may hold a whole network. The limit is the process's, so it is put back.
    before = csv.field_size_limit(LONGEST_LINE)
    try:
        rows = within_limits(itertools.islice(tidy_rows(rest), head))
    finally:
        csv.field_size_limit(before)
    lines = text.split("\n", rows[-1].number) if rows and separator == " " else ()
    return Grid(rows, f"a table separated by {SEPARATORS[separator]}", separator, lines), rest


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _split(text: str, separator: str) -> Lines:
    if separator == " ":
        for number, line in enumerate(_lines(text), 1):
            yield number, [quoted or word for quoted, word in _WORD.findall(line)]
        return
    if separator == "," and '"' not in text and ("(" in text or "[" in text):
        text = re.sub(rf"(?m)(^|,) *({BRACKETED_POINT}) *(?=,|$)", r'\1"\2"', text)
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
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
            rows += tidy_rows(itertools.islice(_split("\n".join(lines), separator), 20))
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
            rows = list(tidy_rows(_split("\n".join(lines), separator)))
        except InputError:
            rows = []
        rows = [row for row in rows if len(row.cells) + row.blanks > 1]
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
        filled = {sum(cell != "" for cell in row.cells) for row in data}
        return len(filled) == 1 < len({len(row.cells) for row in data})
    return False
