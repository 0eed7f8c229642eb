"""The user's code as this process loaded it, handed down to the processes of a plug-in's pool.

A child that is spawned imports by name. But a plug-in's file has no importable name and may be on
another machine, and any file may have been edited since. Such a child gets its parent's `sys.path`,
pickled, before all else. So one entry there takes the texts along, and has the child import them.
"""

import contextlib
import functools
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple, cast

# An expression, since the child may not find this package until it has the parent's path.
_ARRIVAL = (
    "exec('import sys; sys.path[:0] = [p for p in path if p not in sys.path]') or loads(entry)()"
)


class Text(NamedTuple):
    file: str
    source: bytes

    def compiled(self) -> CodeType:
        return compile(self.source, self.file, "exec", dont_inherit=True)


def is_own(name: str, file: Path, plugin_package: str | None) -> bool:
    """A module is the user's own unless it is installed as a library."""
    top = name.partition(".")[0]
    if top in ("ceem_mc", "__main__", "sitecustomize"):
        return False
    installed = "site-packages" in file.parts or any(map(file.is_relative_to, _library_homes()))
    return top == plugin_package or not installed


@functools.cache
def _library_homes() -> list[str]:
    homes = [sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    return [*homes, *site.getsitepackages(), site.getusersitepackages()]


def hand_down(folder: str, plugin_package: str | None, texts: Mapping[str, Text]) -> str:
    """From now on, import these texts by their names, and note the user's other modules.

    Returns the folder as the entry for `sys.path` that passes all of them on.
    """
    entry = _PathEntry(folder)
    entry.finder = _Finder(plugin_package, texts)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), entry.finder)
    return entry


@contextlib.contextmanager
def importing_from(folder: str) -> Iterator[None]:
    """For code that runs in the caller. Left on the path, its folder could hide a later plug-in."""
    known = set(map(id, (*sys.path, *sys.meta_path)))
    sys.path += [hand_down(folder, None, {})] if folder else []
    try:
        yield
    finally:
        for entries in (cast(list[Any], sys.path), sys.meta_path):
            ours = _PathEntry, _Finder
            entries[:] = [each for each in entries if id(each) in known or type(each) not in ours]


class _Finder:
    def __init__(self, plugin_package: str | None, given: Mapping[str, Text]) -> None:
        self.plugin_package, self.given = plugin_package, given
        self.noted: dict[str, Text] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if text := self.given.get(name):
            return spec_from_file_location(name, text.file, loader=_Loader(name, text))
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        finders = (each for each in later if hasattr(each, "find_spec"))
        spec = next(filter(None, (each.find_spec(name, path, target) for each in finders)), None)
        if spec and isinstance(spec.loader, SourceFileLoader):
            file = Path(spec.loader.path)
            if is_own(name, file, self.plugin_package):
                with contextlib.suppress(OSError):
                    self.noted[name] = Text(str(file), file.read_bytes())
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, text: Text) -> None:
        super().__init__(name, text.file)
        self.text = text

    def get_code(self, fullname: str) -> CodeType:
        return self.text.compiled()


class _PathEntry(str):
    finder: _Finder

    def __reduce__(self) -> tuple[Any, ...]:
        texts = {**self.finder.given, **self.finder.noted}
        entry = functools.partial(hand_down, str(self), self.finder.plugin_package, texts)
        path = list(map(str, sys.path))
        return eval, (_ARRIVAL, {"path": path, "loads": pickle.loads, "entry": pickle.dumps(entry)})
