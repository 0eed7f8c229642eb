"""Functions that are written once, and run both in Python and inside kernels.

In Python they take numbers or whole arrays, and need no numba. A kernel that calls one compiles it
in. So a method that has no kernel follows the same rules without waiting for a compiler.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
# A number, or in Python also an array of them.
Numbers = Any

# Each such function, and what a kernel compiles in its place.
PORTABLE: dict[Callable[..., Any], Callable[..., Any]] = {}


def portable(function: Function) -> Function:
    return compiled_as(function)(function)


def compiled_as(twin: Callable[..., Any]) -> Callable[[Function], Function]:
    """For a step that is spelt one way for arrays, and another for single numbers."""

    def register(function: Function) -> Function:
        PORTABLE[function] = twin
        return function

    return register
