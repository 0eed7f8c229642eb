"""What a file may cost: bytes, unpacked bytes, a line's length, nesting and sites."""

import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from ceem_mc.ground.errors import InputError, checked_count
from ceem_mc.ground.files import PathLike, check_path
from ceem_mc.ground.inputs import note_input
from ceem_mc.problem.instance import MAX_SENSORS

MOST_BYTES = 256 * 2**20
MOST_NESTING = 50
LONGEST_LINE = 16 * 2**20
# A spreadsheet's, which leave room for stations, titles and notes.
MOST_ROWS, MOST_COLUMNS = 2**20, 2**14
ZIP_MARK = b"PK\x03\x04"


def check_bytes(size: int, verb: str = "unpacks to more") -> None:
    if size > MOST_BYTES:
        raise InputError(f"{verb} than the limit of {MOST_BYTES // 2**20} MiB")


def check_values(count: int) -> None:
    """As many as the bytes could hold as doubles. Aliases and absent cells count too."""
    if 8 * count > MOST_BYTES:
        raise InputError(f"holds more values than the limit of {MOST_BYTES // 8:,}")


def check_nesting(depth: int) -> None:
    if depth > MOST_NESTING:
        raise InputError(f"is nested beyond the limit of {MOST_NESTING} levels")


def check_sensors(count: int) -> None:
    checked_count("the number of sensors", max(count, 1), most=MAX_SENSORS)


def check_table(rows: int, columns: int = 1) -> None:
    """A reader may stop counting as soon as it is past a limit."""
    if rows > MOST_ROWS:
        raise InputError(f"has {rows:,} rows or more, beyond the limit of {MAX_SENSORS:,} sensors")
    if columns > MOST_COLUMNS:
        raise InputError(f"has a row of {columns:,} cells, beyond the limit of {MOST_COLUMNS:,}")
    check_values(rows * columns)


def check_lines(data: bytes) -> None:
    start = 0
    while len(data) - start > LONGEST_LINE:
        window = start, start + LONGEST_LINE + 1
        if not (start := max(data.rfind(end, *window) for end in b"\r\n") + 1):
            raise InputError(f"has a line beyond the limit of {LONGEST_LINE // 2**20} MiB")
    # No format takes ten lines for a sensor, and a list of all roads takes fewer in all.
    if (lines := max(map(data.count, b"\r\n"))) > 10 * MAX_SENSORS:
        raise InputError(f"has {lines:,} lines, beyond the limit of {MAX_SENSORS:,} sensors")


def check_words(text: str) -> None:
    """Each would become an object many times its size."""
    most, between = MOST_BYTES // 8, r"\s,;|"
    if len(text) > 2 * most and re.match(rf"(?:[{between}]*+[^{between}]++){{{most + 1}}}+", text):
        check_values(most + 1)


def read_bytes(path: PathLike) -> bytes:
    check_path(path)
    try:
        with open(path, "rb") as file:
            note_input(path)
            # A pipe has no size until it is read.
            size = os.path.getsize(path) if os.path.isfile(path) else 0
            data = file.read((size or MOST_BYTES) + 1) if size <= MOST_BYTES else b""
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    check_bytes(max(size, len(data)), "is larger")
    return data


def opened_zip(data: bytes) -> zipfile.ZipFile:
    # Opening makes an object of each member, so count their marks first, at a disk block each.
    check_bytes(4096 * data.count(b"PK\x01\x02"))
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(sum(member.file_size for member in archive.infolist()))
    return archive


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Libraries raise whatever their zip, XML and array layers do, and warn of trifles."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if str(error).startswith("out of memory"):
            raise MemoryError from None
        raise InputError(f"is truncated, or is not {kind} ({error})") from None
