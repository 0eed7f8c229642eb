"""A sheet of an xlsx workbook as a grid."""

import io
import re
from collections.abc import Callable, Iterator
from typing import Any

from ceem_mc.formats.bytes.limits import check_table, check_values, opened_zip, unpacking
from ceem_mc.formats.cells.grid import Grid, as_cell, tidy_rows
from ceem_mc.formats.cells.numerals import UNSAVED, Cell
from ceem_mc.formats.remarks import Tell
from ceem_mc.ground.errors import InputError, check_choice
from ceem_mc.ground.wording import quoted, some


def workbook_grid(
    data: bytes, wanted: str | None, suits: Callable[[Grid], bool], tell: Tell
) -> Grid:
    """Unless one is `wanted`, the only visible sheet with numbers, or the only one that suits."""
    with unpacking("an xlsx workbook"):
        sheets = {sheet.title: sheet for sheet in _opened(data).worksheets}
        visible = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
        if wanted is not None:
            check_choice("the sheet", wanted, list(sheets))
        read = {name: _read(sheets[name]) for name in (visible if wanted is None else [wanted])}
    grids = {name: grid for name, (grid, _) in read.items() if grid.rows}
    grids = {name: g for name, g in grids.items() if any(row.numerals for row in g.rows)} or grids
    if not grids:
        raise InputError("is empty")
    name, *rivals = [name for name, grid in grids.items() if suits(grid)] or grids
    # A short sheet may suit because it lists the stations.
    if rivals or any(len(grid.rows) > 2 * len(grids[name].rows) for grid in grids.values()):
        raise InputError(
            f"the sheets {quoted(list(grids))} could each be meant; save one alone, or choose that "
            "of the sensors with --sheet"
        )
    if wanted is None and len(sheets) > 1:
        tell(f"ignored the sheets {quoted([other for other in sheets if other != name])}")
    if hidden := read[name][1]:
        tell(f"read the hidden rows too: {some(hidden, 10)}")
    return grids[name]


def _opened(data: bytes) -> Any:
    import openpyxl
    from openpyxl.workbook.properties import CalcProperties

    archive, tags, is_stale = opened_zip(data), 0, False
    # Counting tags is far quicker than parsing them, which makes an object of each.
    for xml in map(archive.read, archive.namelist()):
        check_table(xml.count(b"</row>"))
        check_values(tags := tags + xml.count(b"<") + xml.count(b"/>"))
        is_stale |= b'fullCalcOnLoad="1"' in xml
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    # openpyxl would say so of any workbook that does not deny it.
    book.calculation = CalcProperties(fullCalcOnLoad=is_stale)
    return book


def _read(sheet: Any) -> tuple[Grid, list[str]]:
    """Also the numbers of its hidden rows.

    openpyxl's own iterator makes up every absent cell, and drops what is hidden or a formula, so
    this takes the parser beneath it.
    """
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    book, hidden = sheet.parent, []
    # Some writers save 0 for every formula, and ask whoever opens the file to work them out.
    stand_ins = (None, 0) if book.calculation.fullCalcOnLoad else (None,)

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> Any:
            cell = ReadOnlyCell(sheet, **super().parse_cell(element))
            # A formula that gives empty text has its value.
            is_formula = element.find(FORMULA_TAG) is not None and element.get("t") != "str"
            if is_formula and cell.value in stand_ins:
                cell._value = UNSAVED
            return cell

    def numbered(parser: Any) -> Iterator[tuple[int, list[Cell]]]:
        for count, (number, cells) in enumerate(parser.parse(), 1):
            shown = {cell.column: _shown(cell) for cell in cells if cell.value is not None}
            check_table(count, width := max(shown, default=0))
            style = parser.row_dimensions.pop(str(number), {})
            if shown and style.get("hidden") in ("1", "true"):
                hidden.append(str(number))
            yield number, [shown.get(column + 1, "") for column in range(width)]

    dates = book.epoch, book._date_formats, book._timedelta_formats
    parser = Parser(sheet._get_source(), sheet._shared_strings, True, *dates)
    return Grid(list(tidy_rows(numbered(parser))), f"the sheet {sheet.title!r}"), hidden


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
