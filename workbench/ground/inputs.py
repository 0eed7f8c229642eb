"""The files that a command has read, which none of its outputs may replace.

Readers note each file here, and `files`, through which everything is written, asks before it does.
Outside `inputs_guarded` nothing is noted, so a program may write over its own input.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ceem_mc.ground.errors import InputError

PathLike = str | os.PathLike[str]
# Each input as it was spelt, by its real path.
_inputs: ContextVar[dict[str, PathLike] | None] = ContextVar("inputs", default=None)


@contextmanager
def inputs_guarded() -> Iterator[None]:
    """Inside another such block, what that one has read stays guarded."""
    token = _inputs.set(dict(_inputs.get() or {}))
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: PathLike) -> None:
    if (inputs := _inputs.get()) is not None:
        inputs[os.path.realpath(path)] = path


def release_input(path: PathLike) -> None:
    (_inputs.get() or {}).pop(os.path.realpath(path), None)


def same_file(first: PathLike, second: PathLike) -> bool:
    """Through links of either kind and any spelling. Neither need exist yet."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def refuse_input(path: PathLike) -> None:
    if (inputs := _inputs.get()) is None or not os.path.isfile(path):
        return
    for real, spelt in inputs.items():
        if same_file(path, real):
            raise InputError(
                f"cannot write {path}: it is also the input {spelt}, which would be lost"
            )
    # A plug-in's modules are imported in another process, where nothing can be noted.
    if (real := os.path.realpath(path)).endswith(".py"):
        raise InputError(f"cannot write {path}: the Python source {real} would be lost")
