"""Reading and unpacking, within what a file may cost."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from ceem_mc.ground.errors import InputError
from ceem_mc.ground.files import PathLike, check_path

MOST_BYTES = 256 * 2**20
MOST_NESTING = 50
ZIP_MARK = b"PK\x03\x04"


def read_bytes(path: PathLike) -> bytes:
    check_path(path)
    try:
        with open(path, "rb") as file:
            data = b"".join(file.read(2**20) for _ in range(MOST_BYTES // 2**20 + 1))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"is larger than the limit of {MOST_BYTES // 2**20} MiB")
    return data


def check_unpacked(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"unpacks to more than the limit of {MOST_BYTES // 2**20} MiB")


def check_nesting(depth: int) -> None:
    if depth > MOST_NESTING:
        raise InputError(f"is nested beyond the limit of {MOST_NESTING} levels")


def opened_zip(data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return archive


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Libraries raise whatever their zip, XML and array layers do, and warn of trifles."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"is truncated, or is not {kind} ({error})") from None
