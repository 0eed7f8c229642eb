"""Tables as LaTeX that needs only booktabs and longtable, and fits the text width of `article`.

Widths are estimated from above, in ems. Text columns wrap if they must, so that only the numbers
decide the size of the type.
"""

import re
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence

from ceem_mc.benchmarks.report.column import Column

# The narrowest line of `article` at 10, 11 or 12 points, in ems of each size.
_LINE = {"small": 35.5, "footnotesize": 38.8, "scriptsize": 42.2, "tiny": 48.0}
_GUTTER = 0.8
_NARROWEST_TEXT = 8.0
_LONGEST_FLOAT = 30
_SYMBOLS = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    **{char: f"${char}$" for char in "<>|"},
    **{"−": "$-$", "≥": r"$\geq$", "≤": r"$\leq$", "×": r"$\times$", "·": r"$\cdot$"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327\u030a", "`'^~\"vcr", strict=True))


def _settable(text: str) -> str:
    """What pdfLaTeX has no glyph for is spelt as its code point."""

    def settable(char: str) -> bool:
        base, *marks = list(unicodedata.normalize("NFD", char))
        return char in _SYMBOLS or (" " <= base <= "~" and all(m in _ACCENTS for m in marks))

    return "".join(char if settable(char) else f"(U+{ord(char):04X})" for char in text)


def escaped(text: str) -> str:
    def spelt(char: str) -> str:
        base, *marks = [char] if char in _SYMBOLS else list(unicodedata.normalize("NFD", char))
        base = _SYMBOLS.get(base, base)
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base

    return "".join(map(spelt, _settable(text)))


def _width(text: str, *, bold: bool = False) -> float:
    def ems(char: str) -> float:
        if char in " .,:;'!()ijlft-r":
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


def _fitted(columns: Sequence[Column]) -> tuple[str, list[float]]:
    """The size of type, and each column's width."""
    natural = [_natural_width(column) for column in columns]
    texts = sorted((i for i, c in enumerate(columns) if not c.is_number), key=natural.__getitem__)
    fixed = sum(natural) - sum(natural[i] for i in texts) + _GUTTER * (len(columns) - 1)

    def fits(size: str, widest: float) -> bool:
        return fixed + sum(min(natural[i], widest) for i in texts) <= _LINE[size]

    whole = [size for size in ("small", "footnotesize") if fits(size, float("inf"))]
    wrapped = [size for size in list(_LINE)[1:] if fits(size, _NARROWEST_TEXT)]
    size, widths = [*whole, *wrapped, "tiny"][0], natural.copy()
    room = _LINE[size] - fixed
    for done, index in enumerate(texts):
        widths[index] = min(natural[index], room / (len(texts) - done))
        room -= widths[index]
    return size, widths


def latex_table(
    columns: Sequence[Column], headings: Mapping[int, Sequence[str]], *, comments: Sequence[str]
) -> str:
    size, widths = _fitted(columns)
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

    rows = len(columns[0].cells)
    is_long = rows + len(headings) > _LONGEST_FLOAT
    body = []
    for row in range(rows):
        body += [r"\addlinespace"] if row and row in headings else []
        for heading in headings.get(row, ()):
            for part in _lines(heading, _LINE[size]):
                spanning = (
                    rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{\itshape {escaped(part)}}}"
                )
                body.append(spanning + (r" \\*" if is_long else r" \\"))
        cells = (cell(column, wrap, row) for column, wrap in zip(columns, wraps, strict=True))
        body.append(" & ".join(cells) + r" \tabularnewline")
    environment = "longtable" if is_long else "tabular"
    lines = [
        *(f"% {line}" for text in comments for line in textwrap.wrap(_settable(text), 98)),
        rf"{{\centering\{size}\setlength{{\tabcolsep}}{{{_GUTTER / 2}em}}",
        rf"\begin{{{environment}}}{{@{{}}{kinds}@{{}}}}",
        r"\toprule",
        " & ".join(map(title, columns)) + r" \\",
        r"\midrule" + r"\endhead" * is_long,
        *body,
        r"\bottomrule",
        rf"\end{{{environment}}}\par}}",
    ]
    return "\n".join(lines) + "\n"


def _lines(text: str, width: float) -> list[str]:
    text, letters = _settable(text), 90
    while any(_width(line) > 0.95 * width for line in textwrap.wrap(text, letters)):
        letters -= 5
    return textwrap.wrap(text, letters)
