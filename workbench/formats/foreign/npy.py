"""NumPy's .npy and .npz files, as plain lists. Nothing is ever unpickled."""

import io
import math
from typing import Any

from ceem_mc.formats.bytes.limits import ZIP_MARK, opened_zip, unpacking
from ceem_mc.formats.cells.arrays import plain
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.ground.errors import InputError

_MARK = b"\x93NUMPY"


def is_numpy(data: bytes) -> bool:
    """A zip file names its first member at byte 30."""
    name = data[30 : 30 + int.from_bytes(data[26:28], "little")]
    return data.startswith(_MARK) or (data.startswith(ZIP_MARK) and name.endswith(b".npy"))


def numpy_tree(data: bytes, tell: Tell) -> Any:
    with unpacking("a NumPy file"):
        if data.startswith(_MARK):
            return plain(_array(data), "the array", tell)
        archive, tree = opened_zip(data), {}
        for member in archive.namelist():
            with located(name := member.removesuffix(".npy")):
                tree[name] = plain(_array(archive.read(member)), repr(name), tell)
        return tree


def _array(data: bytes) -> Any:
    from numpy.lib import format as npy

    file = io.BytesIO(data)
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            "holds pickled Python objects, which are never opened, as they can run code; save an "
            "array of numbers"
        )
    if math.prod(shape) * dtype.itemsize > len(data) - file.tell():
        raise InputError(f"is truncated: it is too short for an array of shape {shape}")
    return npy.read_array(io.BytesIO(data), allow_pickle=False)
