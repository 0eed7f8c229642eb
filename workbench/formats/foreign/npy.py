"""NumPy's .npy and .npz files. Nothing in them is ever unpickled."""

import io
import math
from typing import IO, Any

from numpy.lib import format as npy

from ceem_mc.formats.bytes.limits import ZIP_MARK, check_bytes, opened_zip, unpacking
from ceem_mc.formats.cells.arrays import plain
from ceem_mc.ground.errors import InputError


def is_numpy(data: bytes) -> bool:
    """A zip file names its first member at byte 30."""
    name = data[30 : 30 + int.from_bytes(data[26:28], "little")]
    is_archive = data.startswith(ZIP_MARK) and name.endswith(b".npy")
    return is_archive or data.startswith(npy.MAGIC_PREFIX)


def numpy_tree(data: bytes) -> Any:
    with unpacking("a NumPy file"):
        if data.startswith(npy.MAGIC_PREFIX):
            return _array(io.BytesIO(data))
        archive = opened_zip(data)
        names = archive.namelist()
        return {name.removesuffix(".npy"): _array(archive.open(name)) for name in names}


def _array(file: IO[bytes]) -> Any:
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("holds pickled objects, which can run code; save an array of numbers")
    # An empty row or text takes no room in the file, but would in a list.
    check_bytes(math.prod(max(1, length) for length in (*shape, dtype.itemsize)))
    file.seek(0)
    return plain(npy.read_array(file, allow_pickle=False))
