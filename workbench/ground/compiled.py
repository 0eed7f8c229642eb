"""The one way that hot loops are compiled: cached, announced, and off the solve's clock.

numba's cache goes stale across files, so kernels that call each other must share a file.
"""

import functools
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event

from ceem_mc.ground.deadline import loading

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_log = logging.getLogger("ceem_mc")


def kernel(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Compile on first call. The kernel releases the GIL, so threads can run it side by side."""
    return _compile(function)


def lean_kernel(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """A kernel that allocates no array, and so can skip counting references at every call."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """A lean kernel that only kernels call. A way in from Python is slow to compile."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined_kernel(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """An inner kernel so small that passing its arrays would cost more than its work."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Callable[Arguments, Value], **options: bool) -> Callable[Arguments, Value]:
    jit = functools.partial(
        numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    try:
        compiled = jit(cache=True)(function)
    except RuntimeError:
        # Neither the install nor the home folder can be written to.
        compiled = jit(cache=_use_temporary_cache())(function)
    if not numba.config.DISABLE_JIT:
        # The first call goes through here, whether it compiles or reads the cache.
        compiled.compile = functools.partial(_load, compiled.compile)
    return cast(Callable[Arguments, Value], compiled)


def _load(compile_for: Callable[[Any], Any], argument_types: tuple[Any, ...]) -> Any:
    """numba would compile a kernel again for each constant that a caller passes."""
    with loading():
        return compile_for(tuple(map(numba.types.unliteral, argument_types)))


def _use_temporary_cache() -> bool:
    """Point numba at a private temporary folder. The cache holds code, so it must be ours."""
    if not hasattr(os, "getuid"):
        return False
    try:
        folder = Path(tempfile.gettempdir(), f"ceem-mc-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        facts = folder.lstat()
    except OSError:
        return False
    if facts.st_uid != os.getuid() or facts.st_mode & 0o077 or not os.access(folder, os.W_OK):
        return False
    numba.config.CACHE_DIR = str(folder)
    return True


@functools.cache
def _announce() -> None:
    _log.warning(
        "Compiling fast code, for up to a minute. It is kept for later runs, and is not counted "
        "in the time limit."
    )


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        compiled = started.data["dispatcher"]
        # The lean kernels take the time. Each worker of a study may compile a small other one.
        is_lean = compiled.targetoptions.get("_nrt") is False
        if is_lean and str(compiled.py_func.__module__).startswith("ceem_mc."):
            _announce()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
