"""Delimited text as a grid."""

import csv
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress

from ceem_mc.formats.bytes.limits import LONGEST_LINE, check_table
from ceem_mc.formats.cells.grid import Grid, Row, as_text, tidy_rows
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
        samples = {separator: _sample(text, separator) for separator in SEPARATORS}
        around = (mark for mark in "\t;|," if _parts_points(samples[mark]))
        separator = next(around, None) or _likely_separator(samples)
    rest = _split(text, separator)
    # A cell may hold a whole network. The limit is the process's, so it is put back.
    before = csv.field_size_limit(LONGEST_LINE)
    try:
        rows = list(itertools.islice(tidy_rows(rest), head))
    finally:
        csv.field_size_limit(before)
    check_table(len(rows), max((len(row.cells) for row in rows), default=0))
    lines = text.split("\n", rows[-1].number) if rows and separator == " " else ()
    return Grid(rows, f"a table separated by {SEPARATORS[separator]}", separator, lines), rest


def _split(text: str, separator: str) -> Lines:
    if separator == "," and '"' not in text and ("(" in text or "[" in text):
        text = re.sub(rf"(?m)(^|,) *({BRACKETED_POINT}) *(?=,|$)", r'\1"\2"', text)
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    if separator == " ":
        for number, line in enumerate(lines, 1):
            yield number, [quoted or word for quoted, word in _WORD.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {start}: {error}; is a quote left open?") from None
    if text.count('"') % 2 and any("\n" in cell for cell in cells):
        raise InputError("a quote is opened and never closed, so the last rows ran together")


def _sample(text: str, separator: str) -> list[Row]:
    """The first rows that it cuts. A sample may end within quotes."""
    rows: list[Row] = []
    with suppress(InputError):
        rows += tidy_rows(itertools.islice(_split(text[: 2**16], separator), _SAMPLE_LINES))
    return [row for row in rows if len(row.cells) + row.blanks > 1]


def _parts_points(rows: list[Row]) -> bool:
    """Points in cells hide the separator from a count of numbers, so a header must show it."""
    for header, row in itertools.pairwise(rows[:20]):
        width = len(header.cells)
        is_whole = width == len(row.cells) + row.blanks
        has_points = any(holds_points(t) or (is_whole and split_point(t)) for t in row.texts)
        has_numbers = any(re.search(r"(?<!\w)\d", name) for name in header.texts)
        if has_points and not has_numbers and width >= max(2, len(row.cells)):
            return True
    return False


def _likely_separator(samples: dict[str, list[Row]]) -> str:
    """The first separator that leaves two numbers in nearly as many rows as any other does.

    Where most rows have only one, as in a list of distances, it is judged by those.
    """

    def score(separator: str, least: int) -> int:
        data = [row for row in samples[separator] if Row(0, row.cells[:50]).numerals >= least]
        return 0 if _misfits(separator, data) else len(data)

    two, one = ({separator: score(separator, least) for separator in samples} for least in (2, 1))
    scores = two if 2 * max(two.values()) >= max(one.values()) else one
    likely = (separator for separator in scores if scores[separator] > max(scores.values()) / 2)
    cutting = filter(samples.get, samples)
    return next(likely, None) or min(cutting, key=lambda mark: samples[mark][0].number, default=",")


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
