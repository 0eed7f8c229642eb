"""Writing CSV in which text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# A spreadsheet that splits rows at semicolons or tabs begins a cell after each, quoted or not.
_BEFORE_FORMULA = re.compile(r"""^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@'])""")


def guarded(text: str) -> str:
    """A leading apostrophe stops a formula. One that was there is doubled, so none is lost."""
    return _BEFORE_FORMULA.sub("'", text)


def in_xml(text: str) -> str:
    """With a mark for each character that XML cannot hold."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (header, *rows):
        writer.writerow(guarded(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue()
