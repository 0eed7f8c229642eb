"""What a file may cost, and reading and unpacking within that."""

import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import AnyStr, NamedTuple
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import errors as expat

from ceem_mc.ground.errors import InputError, checked_count
from ceem_mc.ground.files import PathLike, check_path
from ceem_mc.ground.inputs import note_input
from ceem_mc.problem.instance import MAX_SENSORS

MOST_BYTES = 256 * 2**20
MOST_NESTING = 50
# Stations, titles and notes have rows too.
MOST_ROWS = MAX_SENSORS + 20_000
MOST_COLUMNS = 1_000
# Aliases and absent keys let a small file stand for a huge table.
MOST_CELLS = 100_000_000
# Of one array, or of a file in TSPLIB's syntax.
MOST_ENTRIES = 20 * MOST_ROWS
# An archive's files, or a MATLAB file's variables.
MOST_MEMBERS = 100_000
# MATLAB's cells and fields, or a workbook's texts. Only empty or unused ones can outnumber this
# within MOST_BYTES, yet each would become an object.
MOST_PARTS = 6_000_000
# In a file of distances, junctions included.
MOST_PLACES = 5_000
ZIP_MARK = b"PK\x03\x04"


class Room(NamedTuple):
    """For a table. `limit` names what its rows stand for."""

    rows: int
    columns: int
    limit: str

    @property
    def lines(self) -> int:
        """A blank line may follow each row."""
        return 2 * self.rows + 1


_ROOM = ContextVar[Room | None]("room", default=None)


def room() -> Room:
    return _ROOM.get() or Room(MOST_ROWS, MOST_COLUMNS, f"{MAX_SENSORS:,} sensors")


@contextmanager
def room_for_distances(sites: int) -> Iterator[None]:
    """A table of them is wide, and a list is long."""
    token = _ROOM.set(Room(sites**2 + 20_000, MOST_PLACES + 10, f"all pairs of {sites:,} sites"))
    try:
        yield
    finally:
        _ROOM.reset(token)


def check_count(count: int, most: int, things: str) -> None:
    """A reader may stop counting as soon as it is past the limit."""
    if count > most:
        raise InputError(f"has {count:,} {things} or more, beyond the limit of {most:,} {things}")


def check_size(rows: int, columns: int = 1) -> None:
    most = room()
    if rows > most.rows:
        raise InputError(f"has {rows:,} rows or more, beyond the limit of {most.limit}")
    check_count(columns, most.columns, "columns")
    check_count(rows * columns, MOST_CELLS, "cells")


def count_rows(pattern: AnyStr, content: AnyStr) -> int:
    """Without making their cells, and no further than a refusal needs."""
    return sum(1 for _ in itertools.islice(re.finditer(pattern, content), room().lines))


def check_sensors(count: int) -> None:
    checked_count("the number of sensors", max(count, 1), most=MAX_SENSORS)


def check_nesting(depth: int) -> None:
    if depth > MOST_NESTING:
        raise InputError(f"is nested beyond the limit of {MOST_NESTING} levels")


def check_bytes(size: int, verb: str = "unpacks to more") -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{verb} than the limit of {MOST_BYTES // 2**20} MiB: {size:,} bytes or more"
        )


def read_bytes(path: PathLike) -> bytes:
    check_path(path)
    try:
        with open(path, "rb") as file:
            note_input(path)
            check_bytes(os.fstat(file.fileno()).st_size, "is larger")
            pieces = iter(lambda: file.read(2**20), b"")
            data = b"".join(itertools.islice(pieces, MOST_BYTES // 2**20 + 1))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    # A pipe has no size until it is read.
    check_bytes(len(data), "is larger")
    return data


def opened_zip(data: bytes) -> zipfile.ZipFile:
    # Opening makes an object of each entry in the directory, so count their marks first.
    check_count(data.count(b"PK\x01\x02"), MOST_MEMBERS, "members")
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
        if isinstance(error, ParseError) and expat.XML_ERROR_NO_MEMORY in str(error):
            raise MemoryError from None
        raise InputError(f"is truncated, or is not {kind} ({error})") from None
