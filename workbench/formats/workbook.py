"""A sheet of an xlsx workbook as rows of cells."""

import io
import re
import warnings
import zipfile
from typing import Any

from ceem_mc.formats.grid import Grid, tidy_rows
from ceem_mc.formats.numerals import Cell
from ceem_mc.formats.text import MOST_BYTES, Tell
from ceem_mc.ground.errors import InputError, check_choice


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or password-protected Excel file; save it as plain xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def workbook_grid(data: bytes, sheet: str | None, tell: Tell) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            grids = _sheets(data, sheet)
    except InputError:
        raise
    except Exception as error:
        # The reader raises whatever its zip and XML layers do.
        raise InputError(f"is truncated, or is not an xlsx workbook ({error})") from None
    numbered = {
        name: sum(row.numerals >= 2 for row in grid.rows[:1000]) for name, grid in grids.items()
    }
    tables = [name for name in grids if numbered[name]] or [n for n in grids if grids[n].rows]
    if not tables:
        raise InputError("is empty")
    if len(tables) > 1:
        tell(f"several sheets hold numbers ({', '.join(tables)}); --sheet picks another")
    return grids[max(tables, key=numbered.__getitem__)]


def _sheets(data: bytes, wanted: str | None) -> dict[str, Grid]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise InputError(f"unpacks to more than the limit of {MOST_BYTES // 2**20} MiB")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    if wanted is not None:
        check_choice("the sheet", wanted, [sheet.title for sheet in book.worksheets])
    grids = {}
    for sheet in book.worksheets:
        if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
            # Some programs record a wrong size, which would hide rows.
            sheet.reset_dimensions()
            rows = tidy_rows(enumerate((map(_value, row) for row in sheet.iter_rows()), 1))
            grids[sheet.title] = Grid(rows, None, f"the sheet {sheet.title!r}")
    return grids


def _value(cell: Any) -> Cell:
    """What the cell shows, where that differs in meaning from what it holds."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if re.fullmatch("00+", cell.number_format) and value == int(value):
        return str(int(value)).zfill(len(cell.number_format))
    if cell.number_format.endswith("%"):
        return f"{100 * value:.15g}%"
    return str(value) if isinstance(value, int) else value
