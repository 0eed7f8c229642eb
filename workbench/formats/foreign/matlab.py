"""MATLAB's .mat files, up to version 7, as plain lists."""

import io
import json
import math
import os
import struct
import subprocess
import sys
import zlib
from collections.abc import Callable
from typing import Any

from ceem_mc.formats.bytes.limits import MOST_BYTES, check_nesting, check_unpacked, unpacking
from ceem_mc.formats.cells.arrays import plain
from ceem_mc.formats.remarks import Tell
from ceem_mc.ground.errors import InputError

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_SPARSE, _OPAQUE = 5, 17


def is_matlab(data: bytes, suffix: str) -> bool:
    """Version 4 has no mark. A .mat file of text is a table like any other."""
    return (data[126:_HEADER] in (b"IM", b"MI") and b"\0" in data[124:126]) or (
        suffix == ".mat" and b"\0" in data[:4]
    )


def is_octave_workspace(text: str) -> bool:
    """Its variables would run together as one table."""
    return text.startswith("# Created by Octave") and text.count("\n# name:") > 1


def matlab_tree(data: bytes, tell: Tell) -> Any:
    """A damaged file can crash SciPy's reader, which therefore gets a process of its own."""
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    done = subprocess.run(command, input=data, capture_output=True, env=environment, check=False)
    if done.returncode:
        raise InputError("is damaged, and could not be read as a MATLAB file")
    answer = json.loads(done.stdout)
    if "error" in answer:
        raise InputError(answer["error"])
    for remark in answer["remarks"]:
        tell(remark)
    return answer["tree"]


def serve() -> None:
    """From a file on standard input to JSON on standard output."""
    remarks: list[str] = []
    try:
        with unpacking("a MATLAB file"):
            tree = plain(_variables(sys.stdin.buffer.read(), remarks.append), "", remarks.append)
        print(json.dumps({"tree": tree, "remarks": remarks}))
    except InputError as error:
        print(json.dumps({"error": str(error)}))


def _variables(data: bytes, tell: Callable[[str], None]) -> dict[str, Any]:
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque, matfile_version

    version = matfile_version(io.BytesIO(data))[0]
    if version == 2:
        raise InputError("is a MATLAB 7.3 file, which is HDF5; save it again with -v7")
    if version == 1:
        _check_elements(memoryview(data)[_HEADER:], "<" if data[126:127] == b"I" else ">", 0)
    found = loadmat(io.BytesIO(data), simplify_cells=True)
    variables = {name: value for name, value in found.items() if not name.startswith("__")}
    readable = {k: v for k, v in variables.items() if not isinstance(v, MatlabOpaque)}
    if variables and not readable:
        raise InputError("holds only MATLAB objects, such as a table; save table2struct of it")
    if len(readable) < len(variables):
        tell("ignored MATLAB objects, such as tables; table2struct makes one readable")
    return readable


def _check_elements(data: memoryview, order: str, depth: int) -> int:
    """The unpacked size. SciPy has no limits on that, on nesting, or on an array's shape."""
    check_nesting(depth)
    at, size = 0, len(data)
    while at < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:
            # A small element holds its length and its content in these eight bytes.
            kind = length = 0
        content = data[at + 8 : at + 8 + length]
        if len(content) < length:
            raise ValueError("an element is cut short")
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, MOST_BYTES + 1)
            check_unpacked(size + len(unpacked))
            size += _check_elements(memoryview(unpacked), order, depth + 1)
        elif kind == _MATRIX and length:
            _check_shape(content, order)
            _check_elements(content, order, depth + 1)
        at += 8 + length + (-length % 8 if kind != _COMPRESSED else 0)
    return size


def _check_shape(matrix: memoryview, order: str) -> None:
    """Each entry takes a byte at least, so no shape can ask for much more memory than is there."""
    array_class = struct.unpack_from(f"{order}I", matrix, 8)[0] & 0xFF
    if array_class not in (_SPARSE, _OPAQUE):
        rank = struct.unpack_from(f"{order}I", matrix, 20)[0] // 4
        if rank > 32 or math.prod(struct.unpack_from(f"{order}{rank}I", matrix, 24)) > len(matrix):
            raise ValueError("an array's shape is damaged")
