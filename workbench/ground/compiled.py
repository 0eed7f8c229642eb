"""The one way that hot loops are compiled: cached, announced, and off the solve's clock."""

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from ceem_mc.ground.deadline import loading
from ceem_mc.ground.kernel_cache import cache_for, turn_at
from ceem_mc.ground.portable import PORTABLE

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_log = logging.getLogger("ceem_mc")
_waiting: list[Callable[[], None]] = []
_ALWAYS = {"error_model": "numpy", "no_cfunc_wrapper": True}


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


def open_inlined_kernel(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """An inlined kernel that Python calls too."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Callable[Arguments, Value], **options: bool) -> Callable[Arguments, Value]:
    for each in PORTABLE:
        _let_kernels_call(each)
    compiled = numba.njit(nogil=True, **_ALWAYS, **options)(function)
    keep_compiled(compiled)
    return cast(Callable[Arguments, Value], compiled)


def keep_compiled(compiled: Any) -> None:
    """Give a numba function our cache."""
    if not numba.config.DISABLE_JIT:
        compiled._cache = cache_for(compiled.py_func)
        # The first call goes through here, whether it compiles or reads the cache.
        compiled.compile = functools.partial(_load, compiled, compiled.compile)


@functools.cache
def _let_kernels_call(function: Callable[..., Any]) -> None:
    options = {**_ALWAYS, "no_cpython_wrapper": True, "forceinline": True}
    overload(function, jit_options=options, strict=False)(lambda *_: PORTABLE[function])


def _load(compiled: Any, compile_for: Callable[[Any], Any], argument_types: tuple[Any, ...]) -> Any:
    """numba would compile a kernel again for each constant that a caller passes."""
    is_outermost = not global_compiler_lock.is_locked()
    with (
        loading(),
        global_compiler_lock,
        turn_at(compiled._cache) if is_outermost else nullcontext(),
    ):
        return compile_for(tuple(map(numba.types.unliteral, argument_types)))


@contextmanager
def when_compiling(action: Callable[[], None]) -> Iterator[None]:
    """The action is taken once, as soon as a kernel that takes long is not in the cache."""
    _waiting.append(action)
    try:
        yield
    finally:
        with suppress(ValueError):
            _waiting.remove(action)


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
            while _waiting:
                _waiting.pop()()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
