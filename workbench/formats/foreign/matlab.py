"""MATLAB's .mat files, up to version 7.

SciPy's reader has no limits, and a damaged file can crash it, so it gets a process of its own.
"""

import io
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from ceem_mc.formats.bytes.limits import check_bytes, unpacking
from ceem_mc.formats.cells.arrays import plain
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.systems import crash_quietly

# How the system ends a process when memory runs out.
_KILLED = -9
# The reader's memory for each unpacked byte, where every value is a struct's field.
_SWELLING = 6


def is_matlab(data: bytes, suffix: str) -> bool:
    """Version 4 has no mark. A .mat file of text is a table like any other."""
    return (data[126:128] in (b"IM", b"MI") and b"\0" in data[124:126]) or (
        suffix == ".mat" and b"\0" in data[:4]
    )


def matlab_tree(data: bytes) -> Any:
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe = subprocess.PIPE
    reader = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment)
    with reader, ThreadPoolExecutor(1) as pool:
        exchange = pool.submit(reader.communicate, data)
        try:
            while not wait([exchange], timeout=0.02).done:
                check_bytes(_memory_of(reader.pid) // _SWELLING)
        finally:
            reader.kill()
    if reader.returncode == _KILLED:
        raise MemoryError
    if reader.returncode:
        raise InputError("is damaged, and could not be read as a MATLAB file")
    # `serve` made this pickle, of values that `plain` chose. The file has no say in its code.
    answer = pickle.loads(exchange.result()[0])
    if isinstance(answer, Exception):
        raise answer
    return answer


def _memory_of(pid: int) -> int:
    """On Windows, a virtual environment's Python only starts the real one."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return sum(each.memory_info().rss for each in (process, *process.children()))
    return 0


def serve() -> None:
    """From a file on standard input to its variables, or an error, on standard output."""
    crash_quietly()
    try:
        with unpacking("a MATLAB file"):
            answer = pickle.dumps(_variables(sys.stdin.buffer.read()), pickle.HIGHEST_PROTOCOL)
        check_bytes(len(answer))
    except (InputError, MemoryError) as error:
        answer = pickle.dumps(error)
    sys.stdout.buffer.write(answer)


def _variables(data: bytes) -> Any:
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque, matfile_version

    if matfile_version(io.BytesIO(data))[0] == 2:
        raise InputError("is a MATLAB 7.3 file, which is HDF5; save it again with -v7")
    found = loadmat(io.BytesIO(data), simplify_cells=True)
    variables = {name: value for name, value in found.items() if not name.startswith("__")}
    objects = [name for name, value in variables.items() if isinstance(value, MatlabOpaque)]
    if objects and len(objects) == len(variables):
        raise InputError("holds only MATLAB objects, such as a table; save table2struct of it")
    # One may hold the sensors, so it stays as a table that must be chosen against.
    return plain(variables | {name: [{"a MATLAB object": ""}] for name in objects})
