"""MATLAB's .mat files, up to version 7, as plain lists."""

import io
import itertools
import math
import os
import pickle
import struct
import subprocess
import sys
import zlib
from collections.abc import Iterator
from typing import Any

from ceem_mc.formats.bytes.limits import (
    MOST_BYTES,
    MOST_MEMBERS,
    MOST_PARTS,
    check_bytes,
    check_count,
    check_nesting,
    unpacking,
)
from ceem_mc.formats.cells.arrays import Remark, Unread, plain, unread
from ceem_mc.formats.remarks import Tell
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.systems import crash_quietly

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17
# How the system ends a process when memory runs out.
_KILLED = -9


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
    if done.returncode == _KILLED:
        raise MemoryError
    if done.returncode:
        raise InputError("is damaged, and could not be read as a MATLAB file")
    # `serve` made this pickle, of values that `plain` chose. The file has no say in its code.
    answer = pickle.loads(done.stdout)
    if isinstance(answer, Exception):
        raise answer
    tree, remarks = answer
    for remark in remarks:
        tell(remark)
    return tree


def serve() -> None:
    """From a file on standard input to its tree and remarks, or an error, on standard output."""
    crash_quietly()
    remarks: list[str] = []
    try:
        with unpacking("a MATLAB file"):
            tree = plain(_variables(sys.stdin.buffer.read(), remarks.append), "", remarks.append)
        answer = pickle.dumps((tree, remarks), pickle.HIGHEST_PROTOCOL)
    except InputError as error:
        answer = pickle.dumps(error)
    except MemoryError:
        answer = pickle.dumps(MemoryError())
    sys.stdout.buffer.write(answer)


def _variables(data: bytes, tell: Remark) -> dict[str, Any]:
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque, matfile_version

    version = matfile_version(io.BytesIO(data))[0]
    if version == 2:
        raise InputError("is a MATLAB 7.3 file, which is HDF5; save it again with -v7")
    data, left_out = _within_limits(data, tell) if version == 1 else (data, {})
    found = loadmat(io.BytesIO(data), simplify_cells=True) | left_out
    variables = {name: value for name, value in found.items() if not name.startswith("__")}
    readable = {k: v for k, v in variables.items() if not isinstance(v, MatlabOpaque)}
    if variables and not readable:
        raise InputError("holds only MATLAB objects, such as a table; save table2struct of it")
    if len(readable) < len(variables):
        tell("ignored MATLAB objects, such as tables; table2struct makes one readable")
    return readable


def _within_limits(data: bytes, tell: Remark) -> tuple[bytes, dict[str, Unread]]:
    """The file without its variables that are past the limits, and those. SciPy has no limits."""
    order = "<" if data[126:127] == b"I" else ">"
    kept, left_out, size, parts = [data[:_HEADER]], {}, len(data) - _HEADER, 0
    for number, (kind, stored) in enumerate(_elements(memoryview(data)[_HEADER:], order), 1):
        check_count(number, MOST_MEMBERS, "variables")
        matrix = stored
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(stored, MOST_BYTES + 1)
            check_bytes(size := size + len(unpacked))
            _, matrix = next(_elements(memoryview(unpacked), order))
        name = _name(matrix, order)
        for depth, array_class, shape in _headers(matrix, order, 0):
            check_count(parts := parts + 1, MOST_PARTS, "cells and fields")
            is_table = array_class in (_CELL, _STRUCT, _OBJECT)
            # Numbers within a struct are cheap to load, and their neighbours may be needed.
            is_judged = is_table or (depth == 0 and array_class != _CHAR)
            if is_judged and (refusal := unread(shape, repr(name), tell, is_table=is_table)):
                left_out[name] = refusal
                break
        else:
            kept.append(struct.pack(f"{order}II", kind, len(stored)) + stored)
    return b"".join(kept), left_out


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:
            # A small element holds its length and its content in these eight bytes.
            kind, content, length = 0, data[at + 4 : at + 8][: kind >> 16], 0
        elif len(content := data[at + 8 : at + 8 + length]) < length:
            raise ValueError("an element is cut short")
        yield kind, content
        at += 8 + length + (-length % 8 if kind != _COMPRESSED else 0)


def _name(matrix: memoryview, order: str) -> str:
    """It follows the flags and the shape."""
    _, name = next(itertools.islice(_elements(matrix, order), 2, None), (0, b""))
    return bytes(name).decode("latin-1")


def _headers(matrix: memoryview, order: str, depth: int) -> Iterator[tuple[int, int, list[int]]]:
    """The depth, class and shape of an array, and then of each one within it."""
    check_nesting(depth)
    array_class = struct.unpack_from(f"{order}I", matrix, 8)[0] & 0xFF if matrix else 0
    shape: list[int] = []
    if matrix and array_class not in (_SPARSE, _OPAQUE):
        rank = struct.unpack_from(f"{order}I", matrix, 20)[0] // 4
        shape += struct.unpack_from(f"{order}{min(rank, 32)}I", matrix, 24)
        # Each entry takes a byte at least.
        if rank > 32 or math.prod(shape) > len(matrix):
            raise ValueError("an array's shape is damaged")
    yield depth, array_class, shape
    for kind, content in _elements(matrix, order):
        if kind == _MATRIX:
            yield from _headers(content, order, depth + 1)
