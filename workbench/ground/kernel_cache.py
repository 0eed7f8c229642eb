"""numba's cache of compiled code, made safe: at worst, it costs a compile.

numba's own looks only at the kernel's file, trusts what it reads, and raises if it cannot write.
These classes build on private parts of it, as pyproject.toml's bound on its version allows.
"""

import contextlib
import hashlib
import pickle
import sys
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock
import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.extending import is_jitted

from ceem_mc.ground.portable import PORTABLE
from ceem_mc.ground.systems import private_folder

# In seconds.
_LONGEST_WAIT = 90
_stamps: dict[str, bytes] = {}


def cache_for(function: Callable[..., Any]) -> Any:
    # numba raises if neither the install nor the home folder can be written to.
    with contextlib.suppress(RuntimeError, OSError):
        return _KernelCache(function)
    with contextlib.suppress(RuntimeError, OSError):
        # The cache holds code, so the folder must be ours alone.
        if folder := private_folder("ceem-mc-cache"):
            numba.config.CACHE_DIR = str(folder)
            return _KernelCache(function)
    return NullCache()


@contextlib.contextmanager
def turn_at(cache: Any) -> Iterator[None]:
    """One process compiles a kernel. Any other waits, and then finds it in the cache."""
    with contextlib.ExitStack() as turn:
        # Without a turn, as behind a process that is suspended, it merely compiles too.
        with contextlib.suppress(OSError, NotImplementedError):
            if isinstance(cache, _KernelCache):
                turn.enter_context(filelock.FileLock(cache.lock_file, timeout=_LONGEST_WAIT))
        yield


def _stamp(names: dict[str, Any]) -> bytes:
    """A digest of a module's text, and of each one from which its kernels may take code."""
    file = names["__file__"]
    if file not in _stamps:
        _stamps[file] = own = hashlib.sha256(Path(file).read_bytes()).digest()
        package = names["__name__"].partition(".")[0]
        homes = {_home_of_code(value) for value in names.values()} - {names["__name__"]}
        others = [vars(sys.modules[h]) for h in sorted(homes) if h.startswith(f"{package}.")]
        _stamps[file] = hashlib.sha256(b"".join([own, *map(_stamp, others)])).digest()
    return _stamps[file]


def _home_of_code(value: object) -> str:
    """Kernels compile in other kernels, portable functions and the layouts of named tuples."""
    if isinstance(value, types.ModuleType):
        return value.__name__
    is_tuple = isinstance(value, type) and issubclass(value, tuple)
    is_portable = isinstance(value, types.FunctionType) and value in PORTABLE
    return value.__module__ if is_tuple or is_portable or is_jitted(value) else ""


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """An entry says what it is for, since the index is written first and may point to old code."""

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}

    def save(self, key: object, data: object) -> None:
        entry = self._dump((self._version, self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: object) -> Any:
        with contextlib.suppress(Exception):
            digest, entry = super().load(key)
            if hashlib.sha256(entry).digest() == digest:
                *made_for, data = pickle.loads(entry)
                if made_for == [self._version, self._source_stamp, key]:
                    return data
        return None


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _stamp(function.__globals__)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)
        self.lock_file = Path(self._cache_path, f"{self._impl.filename_base}.lock")

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(OSError, ValueError, TypeError):
            super().save_overload(signature, compiled)
