"""Which code a plug-in rests on, so that a change to any of it is noticed.

Loading it shows the modules that it imports at once, by whatever means. Their text shows those
that they import later.
"""

import ast
import contextlib
import io
import os
import re
import sys
import types
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from ceem_mc.ground.files import file_stem
from ceem_mc.solving.user_code.inheritance import is_own
from ceem_mc.solving.user_code.plugins import Plugin, digest_of
from ceem_mc.solving.user_code.scripts import code_named_by

# The key of the plug-in's own file or function, which travels with it.
ITSELF = "its own text"
# With these, a module may run any file that lies beside it.
_DYNAMIC = {"import_module", "__import__", "spec_from_file_location", "run_path", "exec"}
# With these, it may run code that its imports do not show.
_ROAMING = re.compile(rb"sys\.path|subprocess|os\.system|import \*")


class Sources(NamedTuple):
    """What a method rests on. A study records the digests in `own` and `files`.

    `own` has a plug-in's modules, or a folder's saved plans as a whole. `plans` has those by
    instance, and `files` all else. `libraries` need only be installed.
    """

    own: Mapping[str, str]
    libraries: frozenset[str] = frozenset()
    files: Mapping[str, str] = {}
    plans: Mapping[str, str] = {}

    def for_instance(self, name: str) -> "Sources":
        stem = file_stem(name)
        return self._replace(plans={stem: self.plans.get(stem, "")})


def sources_of(plugin: Plugin, home: Path) -> Sources:
    """In a process that has loaded this plug-in and no other."""
    # As loading it does, which may have failed here and yet work on a cluster.
    sys.path += filter(None, [plugin.folder])
    own = {ITSELF: digest_of(plugin.source)} if plugin.source is not None else {}
    waiting = [(name, True) for name in list(sys.modules) if _is_own(name, plugin.package)]
    waiting += (
        _imports(plugin.source, "", plugin.folder) if plugin.source else [(plugin.place, True)]
    )
    libraries = set()
    texts = {Path(plugin.folder, Path(plugin.place).name): plugin.source} if plugin.source else {}
    while waiting:
        name, needed = waiting.pop()
        file = _file(name)
        if name in own or file is None:
            continue
        if is_own(name, file, plugin.package):
            texts[file] = text = file.read_bytes()
            own[name] = digest_of(text)
            package = name if file.stem == "__init__" else name.rpartition(".")[0]
            waiting += _imports(text, package, str(file.parent)) if file.suffix == ".py" else []
        elif needed and name.partition(".")[0] not in sys.stdlib_module_names:
            libraries.add(name.partition(".")[0])
    files = code_named_by(texts, home) if any(map(_ROAMING.search, texts.values())) else {}
    return Sources(dict(sorted(own.items())), frozenset(libraries), files)


def difference_from(expected: Sources) -> str | None:
    """What this process would import differently, in words."""
    for name in sorted({*expected.own, *expected.libraries} - {ITSELF}):
        file = _file(name)
        if file is None and _spec(name) is None:
            return f"the module {name} is missing"
        if file and name in expected.own and digest_of(file.read_bytes()) != expected.own[name]:
            return f"the module {name} is not the one that the study began with"
    return None


def function_digest(function: Any) -> str:
    """Of its code and all that it refers to, wherever in a file or a notebook it stands."""

    class Placeless(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> Any:
            if isinstance(value, types.CodeType):
                return tuple, ((value.co_code, value.co_consts, value.co_names),)
            return super().reducer_override(value)

    Placeless(pickled := io.BytesIO()).dump(function)
    return digest_of(pickled.getvalue())


def _spec(name: str) -> ModuleSpec | None:
    """Found without importing anything."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    parent = name.rpartition(".")[0]
    with contextlib.suppress(ImportError, ValueError, KeyError):
        if not parent:
            return find_spec(name)
        if (package := _spec(parent)) and package.submodule_search_locations:
            return PathFinder.find_spec(
                name.rpartition(".")[2], list(package.submodule_search_locations)
            )
    return None


def _file(name: str) -> Path | None:
    spec = _spec(name)
    found = spec and spec.has_location and os.path.isfile(spec.origin or "")
    return Path(str(spec.origin)) if spec and found else None


def _is_own(name: str, plugin_package: str | None) -> bool:
    file = _file(name)
    return file is not None and is_own(name, file, plugin_package)


def _imports(text: bytes, package: str, folder: str) -> Iterator[tuple[str, bool]]:
    """Each module that the text may import, and whether it does so outside a `try`."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):
        return
    optional = {id(n) for node in nodes if isinstance(node, ast.Try) for n in ast.walk(node)}
    for node in nodes:
        for name in _named_by(node, package, folder):
            parts = name.split(".")
            for count in range(1, len(parts) + 1):
                yield ".".join(parts[:count]), id(node) not in optional


def _named_by(node: ast.AST, package: str, folder: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        with contextlib.suppress(ImportError):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Call):
        called = getattr(node.func, "attr", getattr(node.func, "id", ""))
        first = node.args[0] if node.args else None
        if called in ("import_module", "__import__") and isinstance(first, ast.Constant):
            with contextlib.suppress(ImportError):
                yield resolve_name(str(first.value), package)
        elif called in _DYNAMIC:
            prefix = f"{package}." if package else ""
            for file in [*Path(folder).glob("*.py"), *Path(folder).glob("*/*.py")]:
                yield prefix + ".".join(file.relative_to(folder).with_suffix("").parts)
