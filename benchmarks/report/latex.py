"""Tables as LaTeX that needs only booktabs, and fits whatever line it is put on.

A table that is too wide for a column has two layouts, and TeX picks one by \\linewidth. Text
columns wrap, and numbers that still do not fit go into a further panel. A long table is a series of
short ones, between which a page or a column may end: longtable cannot do that in two columns.

Widths are estimated from above, in ems.
"""

import functools
import itertools
import math
import re
import textwrap
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence

from ceem_mc.benchmarks.report.column import Column

# In points: the narrowest page of `article`, and its narrowest column of two.
_PAGE, _COLUMN = 345, 220
# The points in an em, by the size of the type.
_EM = {9: 9.25, 8: 8.5}
_GUTTER = 0.8
_NARROWEST_TEXT = 8.0
# Lines of one piece. A table of no more is whole, and can go into a float.
_LONGEST_PIECE = 30
_SYMBOLS = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "†": r"$^\dagger$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    **{char: f"${char}$" for char in "<>|"},
    **{"−": "$-$", "≥": r"$\geq$", "≤": r"$\leq$", "×": r"$\times$", "·": r"$\cdot$"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327\u030a", "`'^~\"vcr", strict=True))


def _spelling(char: str) -> str | None:
    """None if pdfLaTeX has no glyph for it."""
    base, *marks = [char] if char in _SYMBOLS else list(unicodedata.normalize("NFD", char))
    if char not in _SYMBOLS and not (" " <= base <= "~" and set(marks) <= set(_ACCENTS)):
        return None
    spelt = _SYMBOLS.get(base, base)
    for mark in marks:
        spelt = f"\\{_ACCENTS[mark]}{{{spelt}}}"
    return spelt


@functools.lru_cache(10_000)
def _settable(text: str) -> str:
    return "".join(char if _spelling(char) else f"(U+{ord(char):04X})" for char in text)


@functools.lru_cache(10_000)
def escaped(text: str) -> str:
    return "".join(_spelling(char) or "" for char in _settable(text))


@functools.lru_cache(10_000)
def _width(text: str, *, bold: bool = False) -> float:
    def ems(char: str) -> float:
        if char in ".,:;'!il":
            return 0.29
        if char in " ()jft-r":
            return 0.4
        if char in "mwMW":
            return 1.03
        return 0.56 if char.islower() else 0.5 if char in "0123456789–" else 0.84

    return sum(map(ems, _settable(text))) * (1.16 if bold else 1)


def _breakable(text: str) -> str:
    """A name may be longer than its column, and has no spaces."""
    phrases = re.findall(r"[^ ]+? ?(?:(?<=[ (=+:/,-])|$)| ", _settable(text))
    pieces = (piece for phrase in phrases for piece in _cut(phrase))
    return r"\allowbreak{}".join(map(escaped, pieces)).replace(r" \allowbreak{}", " ")


def _cut(phrase: str) -> list[str]:
    if _width(phrase) <= _NARROWEST_TEXT:
        return [phrase]
    return [phrase[start : start + 4] for start in range(0, len(phrase), 4)]


def _natural_width(column: Column) -> float:
    cells = set(zip(column.cells, column.best, strict=True))
    words = column.name.split() if column.is_number else [column.name]
    return max([*(_width(cell, bold=bold) for cell, bold in cells), *map(_width, words)])


def _least_width(column: Column) -> float:
    natural = _natural_width(column)
    return natural if column.is_number else min(natural, _NARROWEST_TEXT)


def _span(widths: Sequence[float]) -> float:
    return sum(widths) + _GUTTER * (len(widths) - 1)


def _panels(columns: Sequence[Column], line: float) -> list[list[Column]]:
    """Each begins with the columns that name a row."""
    count = 1 + next((number for number, c in enumerate(columns) if not c.is_number), 0)
    names, rest = columns[:count], columns[count:]
    least = {column.name: _least_width(column) for column in columns}

    def filled(room: float) -> list[list[Column]]:
        panels = [[*names]]
        for column in rest:
            if (
                len(panels[-1]) > count
                and _span([least[each.name] for each in (*panels[-1], column)]) > room
            ):
                panels.append([*names])
            panels[-1].append(column)
        return panels

    # As few as possible, and of about equal width.
    fewest = len(filled(line))
    return next(p for share in range(10, 21) if len(p := filled(line * share / 20)) == fewest)


def _widths(columns: Sequence[Column], line: float) -> list[float]:
    """Text columns share what the numbers leave."""
    widths = [_natural_width(column) for column in columns]
    texts = sorted((i for i, c in enumerate(columns) if not c.is_number), key=widths.__getitem__)
    room = line - _span(widths) + sum(widths[i] for i in texts)
    for done, index in enumerate(texts):
        widths[index] = min(widths[index], room / (len(texts) - done))
        room -= widths[index]
    return widths


def _tabulars(
    columns: Sequence[Column], headings: Mapping[int, Sequence[str]], line: float
) -> Iterator[list[str]]:
    widths = _widths(columns, line)
    wraps = [width < _natural_width(column) for column, width in zip(columns, widths, strict=True)]
    kinds = "".join(
        "r" if column.is_number else f"p{{{width:.2f}em}}" if wrap else "l"
        for column, width, wrap in zip(columns, widths, wraps, strict=True)
    )

    def cell(column: Column, wrap: bool, row: int) -> str:
        text = column.cells[row]
        shown = r"\raggedright " + _breakable(text) if wrap else escaped(text)
        return rf"\textbf{{{shown}}}" if column.best[row] else shown

    def title(column: Column) -> str:
        words = column.name.split()
        if column.is_number and len(words) > 1:
            return r"\shortstack[r]{" + r"\\".join(map(escaped, words)) + "}"
        return escaped(column.name)

    def headed(row: int) -> list[str]:
        parts = (part for heading in headings.get(row, ()) for part in _lines(heading, line))
        spanning = rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}"
        return [rf"{spanning}{{\itshape {escaped(part)}}} \\" for part in parts]

    def height(row: int) -> int:
        pairs = zip(columns, widths, strict=True)
        return len(headed(row)) + max(math.ceil(_width(c.cells[row]) / w) for c, w in pairs)

    top = [rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}", r"\toprule"]
    top += [" & ".join(map(title, columns)) + r" \\", r"\midrule"]
    for rows in _pieces(list(map(height, range(len(columns[0].cells)))), headings):
        # A piece that begins within a group says which.
        body = (
            [] if rows[0] in headings else headed(max(filter(rows[0].__gt__, headings), default=0))
        )
        for row in rows:
            body += [r"\addlinespace"] * (row > rows[0] and row in headings) + headed(row)
            cells = (cell(column, wrap, row) for column, wrap in zip(columns, wraps, strict=True))
            body.append(" & ".join(cells) + r" \tabularnewline")
        yield [*top, *body, r"\bottomrule", r"\end{tabular}\par\smallskip"]


def _pieces(heights: Sequence[int], starts: Collection[int]) -> Iterator[range]:
    """One that is over half full ends before a new group."""
    first, lines, is_long = 0, 0, sum(heights) > _LONGEST_PIECE
    for row, height in enumerate(heights):
        room = _LONGEST_PIECE / 2 if is_long and row in starts else _LONGEST_PIECE
        if lines and lines + height > room:
            yield range(first, row)
            first, lines = row, 0
        lines += height
    yield range(first, len(heights))


def _layout(
    columns: Sequence[Column], headings: Mapping[int, Sequence[str]], points: int
) -> list[str]:
    natural = _span([_natural_width(column) for column in columns])
    size = 9 if natural * _EM[9] <= points else 8
    line = points / _EM[size]
    lines = [
        rf"\fontsize{{{size}}}{{{size + 2}}}\selectfont\setlength{{\tabcolsep}}{{{_GUTTER / 2}em}}"
    ]
    for panel in _panels(columns, line):
        lines += itertools.chain.from_iterable(_tabulars(panel, headings, line))
    return lines


def latex_table(
    columns: Sequence[Column],
    headings: Mapping[int, Sequence[str]],
    *,
    comments: Sequence[str],
    footer: Sequence[str] = (),
) -> str:
    wide, narrow = (_layout(columns, headings, points) for points in (_PAGE, _COLUMN))
    either = [rf"\ifdim\linewidth<{_PAGE}pt", *narrow, r"\else", *wide, r"\fi"]
    lines = [
        *(f"% {line}" for text in comments for line in textwrap.wrap(_settable(text), 98)),
        r"\par{\centering",
        *(wide if wide == narrow else either),
        *(rf"{{\raggedright {_breakable(note)}\par}}" for note in footer),
        "}",
    ]
    return "\n".join(lines) + "\n"


def _lines(text: str, width: float) -> list[str]:
    text, letters = _settable(text), 90
    while any(_width(line) > 0.95 * width for line in textwrap.wrap(text, letters)):
        letters -= 5
    return textwrap.wrap(text, letters)
