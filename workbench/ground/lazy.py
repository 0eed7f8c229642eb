"""Keep imports cheap: public names import their module on first use."""

import functools
import gc
import importlib
import sys
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

from ceem_mc.ground.deadline import loading


@functools.cache
def imported(module: str) -> ModuleType:
    """Off the solve's clock, which pauses only once, as a worker reports each pause."""
    with loading():
        return importlib.import_module(module)


def collect_garbage_seldom() -> None:
    """For our own processes, or the libraries' millions of objects are scanned again and again."""
    gc.set_threshold(100_000)


def lazy_names(
    package: str, modules: Mapping[str, tuple[str, ...]], subpackages: tuple[str, ...] = ()
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, given the names that each of its modules has."""
    homes = {name: module for module, names in modules.items() for name in names}

    def find(name: str) -> Any:
        if name in subpackages:
            return imported(f"{package}.{name}")
        if name in homes:
            return getattr(imported(f"{package}.{homes[name]}"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*vars(sys.modules[package]), *homes, *subpackages})
