"""Cells that hold a point, or a whole list."""

import re

from ceem_mc.formats.cells.numerals import Cell, is_numeral
from ceem_mc.ground.errors import InputError

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
BRACKETED_POINT = rf"[(\[] *{_NUMBER}(?:(?: *, *| +){_NUMBER}){{1,2}} *[)\]]"
_WRAPPED = re.compile(r"(?:point\s*z?\s*)?[(\[{](.*)[)\]}]", re.IGNORECASE)
# How Python prints NumPy's numbers and arrays.
_NUMPY = re.compile(r"np\.\w+\d\(([^()]*)\)|(?:np\.)?array\b")
_WORD = re.compile(r"[^\s,;]+")
_INNERMOST = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def split_point(cell: Cell) -> list[str]:
    """The two or three numbers of `3 4`, `3,4`, `(3, 4)` or `POINT (3 4)`. Otherwise none."""
    if not isinstance(cell, str) or len(cell) > 200:
        return []
    text = _NUMPY.sub(r"\1", cell)
    text = wrapped[1].strip() if (wrapped := _WRAPPED.fullmatch(text)) else text
    # A bare comma comes last, as it may be a decimal one.
    for between in (r"\s*[;/]\s*", r"\s*,\s+|\s+,", r"\s+", ","):
        parts = re.split(between, text)
        if len(parts) in (2, 3) and all(map(is_numeral, parts)):
            return parts
    return []


def holds_points(text: str) -> bool:
    """Whether it begins a list of points."""
    start = _NUMPY.sub(r"\1", text[:400])
    point = rf"\s*{_NUMBER}(?:(?:\s*,\s*|\s+){_NUMBER}){{1,4}}\s*"
    inside = rf"[(\[\s]*[(\[]{point}[)\]]+[\s,;]*[(\[]|\[\s*[(\[]{point}[)\]]|\[{point};"
    return bool(re.match(inside, start))


def cell_value(text: str, *, commas_part: bool) -> str | list[str] | list[list[str]]:
    """A list of points, a list of numbers, or else the text. 10,20 is a list if `commas_part`."""
    bare = _NUMPY.sub(r"\1", text)
    if not holds_points(text):
        words = _WORD.findall(bare.strip("()[] "))
        is_list = (bare[:1] in "([" or len(words) > 1) and (commas_part or not is_numeral(text))
        return words if is_list and words and all(map(is_numeral, words)) else text
    if "..." in bare:
        raise InputError("the list was shortened with ... when it was written")
    between = _INNERMOST.sub("", bare)
    opened, closed = (sum(map(between.count, marks)) for marks in ("([", ")]"))
    if opened != closed or between.strip("()[],; \t\n"):
        raise InputError("its list of points has a stray word or bracket; is it truncated?")
    points = (point for group in _INNERMOST.findall(bare) for point in group.split(";"))
    return [_WORD.findall(point) for point in points if point.strip()]
