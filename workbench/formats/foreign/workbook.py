"""A sheet of an xlsx workbook as a grid."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from ceem_mc.formats.bytes.limits import (
    MOST_PARTS,
    check_count,
    check_size,
    count_rows,
    opened_zip,
    room,
    unpacking,
)
from ceem_mc.formats.cells.grid import Grid, as_cell, tidy_rows
from ceem_mc.formats.cells.numerals import UNSAVED, Cell
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.ground.errors import InputError, check_choice
from ceem_mc.ground.wording import quoted, some

# From a cell's number to the end of its row. A cell of the type s only points to a text.
_ROW_OF_NUMBERS = rb'(?s)c(?<=[<:]c)(?![^>]* t="s")(?: [^>]*)?><(?:\w+:)?v>[-\d].*?(?:row>|\Z)'


@dataclass
class _Unseen:
    """What openpyxl's quick reader does not pass on. Cells are known by row and column."""

    unsaved: set[tuple[int, int]] = field(default_factory=set)
    hidden_rows: list[int] = field(default_factory=list)
    has_hidden_columns: bool = False


def workbook_grid(data: bytes, sheet: str | None, tell: Tell) -> Grid:
    with unpacking("an xlsx workbook"):
        sheets, hidden = _sheets(data, sheet)
    grids = {name: grid for name, (grid, _) in sheets.items() if grid.rows}
    if not grids:
        raise InputError("is empty")
    name = max(grids, key=lambda name: sum(row.numerals >= 2 for row in grids[name].rows[:1000]))
    if sheet is None and (others := [other for other in (*grids, *hidden) if other != name]):
        tell(f"ignored the sheets {quoted(others)}; --sheet picks another")
    unseen, filled = sheets[name][1], {row.number for row in grids[name].rows}
    if rows := [str(number) for number in unseen.hidden_rows if number in filled]:
        tell.warn(f"read the hidden rows too: {some(rows, 10)}")
    if unseen.has_hidden_columns:
        tell("read the hidden columns too")
    return grids[name]


def _sheets(data: bytes, wanted: str | None) -> tuple[dict[str, tuple[Grid, _Unseen]], list[str]]:
    """The sheets that may be meant, and the names of the hidden ones."""
    import openpyxl

    archive = opened_zip(data)
    _check_sizes(data, wanted)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    if wanted is not None:
        check_choice("the sheet", wanted, [sheet.title for sheet in book.worksheets])
    hidden = [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]
    sheets = {}
    for sheet in book.worksheets:
        if sheet.title == wanted or (wanted is None and sheet.title not in hidden):
            # Some programs record a wrong size, which would hide rows.
            sheet.reset_dimensions()
            unseen = _unseen(archive, sheet._worksheet_path)
            cells = _cells(sheet, unseen)
            sheets[sheet.title] = Grid(tidy_rows(cells), f"the sheet {sheet.title!r}"), unseen
    return sheets, hidden


def _cells(sheet: Any, unseen: _Unseen) -> Iterator[tuple[int, list[Cell]]]:
    for n, row in enumerate(sheet.iter_rows(), 1):
        # openpyxl makes up every row that the file skips.
        check_count(n, room().lines, "lines")
        cells = enumerate(row, 1)
        yield n, [UNSAVED if (n, c) in unseen.unsaved else _shown(cell) for c, cell in cells]


def _check_sizes(data: bytes, wanted: str | None) -> None:
    """Count tags, which is far quicker than parsing them. A sheet's stated size may be wrong."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.xml.constants import SHARED_STRINGS

    reader = ExcelReader(io.BytesIO(data), read_only=True)
    reader.read_manifest()
    if (part := reader.package.find(SHARED_STRINGS)) is not None:
        xml = reader.archive.read(part.PartName[1:])
        check_count(xml.count(b"si>") // 2 + xml.count(b"si/>"), MOST_PARTS, "texts")
    reader.read_workbook()
    for sheet, link in reader.parser.find_sheets():
        is_meant = sheet.state == "visible" if wanted is None else sheet.name == wanted
        if is_meant and link.target in reader.valid_files:
            xml = reader.archive.read(link.target)
            with located(f"the sheet {sheet.name!r}"):
                rows = max(1, xml.count(b"row>"))
                check_size(1, xml.count(b"</v>") // rows)
                if rows > room().rows:
                    check_size(count_rows(_ROW_OF_NUMBERS, xml))


def _unseen(archive: zipfile.ZipFile, path: str) -> _Unseen:
    from openpyxl.utils import coordinate_to_tuple

    xml, unseen = archive.read(path), _Unseen()
    if not re.search(rb"""[<:]f[ >/]|hidden=["'][1t]""", xml):
        return unseen
    number, values = 0, {}
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        unseen.has_hidden_columns |= tag == "col" and is_hidden
        if tag == "row":
            number = int(element.get("r", number + 1))
            unseen.hidden_rows += [number] * is_hidden
            for column, cell in enumerate(element, 1):
                if cell.find("{*}f") is not None:
                    at = coordinate_to_tuple(cell.get("r")) if cell.get("r") else (number, column)
                    # A formula that gives empty text has its value.
                    values[at] = cell.findtext("{*}v") or ("text" if cell.get("t") == "str" else "")
            element.clear()
    # Some writers save 0 for every formula, and ask whoever opens the file to work them out.
    are_stand_ins = set(values.values()) == {"0"} and any(
        b'fullCalcOnLoad="1"' in archive.read(name)
        for name in archive.namelist()
        if name.endswith("workbook.xml")
    )
    unseen.unsaved = {at for at, value in values.items() if are_stand_ins or not value}
    return unseen


def _shown(cell: Any) -> Cell:
    """What the cell shows, where that differs in meaning from what it holds."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return as_cell(value)
    if re.fullmatch("00+", cell.number_format) and value == int(value):
        return str(int(value)).zfill(len(cell.number_format))
    if "%" in cell.number_format and (scale := _percent_scale(cell.number_format)):
        return f"{scale * value:.15g}%"
    return as_cell(value)


def _percent_scale(number_format: str) -> int:
    """100 for a true percentage, 1 if the sign is mere text, and 0 if no sign is shown."""
    from openpyxl.styles.numbers import STRIP_RE

    # An underscore leaves room for the next character, and a star repeats it.
    shown = re.sub(r"[_*].", "", number_format)
    code = re.sub(r"\\.", "", STRIP_RE.sub("", shown)).split(";")[0]
    return 100 if "%" in code else int("%" in shown.split(";")[0])
