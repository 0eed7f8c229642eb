"""NumPy's .npy and .npz files, as plain lists. Nothing in them is ever unpickled."""

import io
import math
from typing import IO, Any

from ceem_mc.formats.bytes.limits import ZIP_MARK, opened_zip, unpacking
from ceem_mc.formats.cells.arrays import plain, unread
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
            return _array(io.BytesIO(data), len(data), "the array", tell)
        archive, tree = opened_zip(data), {}
        for member in archive.infolist():
            with (
                located(name := member.filename.removesuffix(".npy")),
                archive.open(member) as file,
            ):
                tree[name] = _array(file, member.file_size, repr(name), tell)
        return tree


def _array(file: IO[bytes], size: int, name: str, tell: Tell) -> Any:
    from numpy.lib import format as npy

    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            "holds pickled Python objects, which are never opened, as they can run code; save an "
            "array of numbers"
        )
    if math.prod(shape) * dtype.itemsize > size - file.tell():
        raise InputError(f"is truncated: it is too short for an array of shape {shape}")
    if refusal := unread(shape, name, tell, is_table=False):
        return refusal
    file.seek(0)
    return plain(npy.read_array(file, allow_pickle=False), name, tell)
