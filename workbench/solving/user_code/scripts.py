"""The code that a script may load, in whatever language: all that its text names, and so on.

No interpreter is asked, so a word that merely matches a file's name counts too. That errs towards
making rows anew.
"""

import ast
import contextlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ceem_mc.solving.user_code.watched import Digests, digest_of_file

_MODULE = re.compile(r"\.(py|pyd|so|dll|[cm]?js|ts|r|jl|m|mex\w*|rb|p[lm]|lua|sh|bat)", re.I)
# A script runs or builds these, and gives their whole name.
_COMPILED = re.compile(r"\.(exe|jar|java|c|cc|cpp|h|hpp|f90|go|rs)", re.I)
_LOOKS_UPWARDS = re.compile(rb"\.\.[/\\\"']|parent|dirname")
# A package's own file is loaded without being named.
_IMPLIED = {"__init__", "__main__", "index"}


def code_named_by(scripts: Iterable[Path], home: Path, command: str = "") -> Digests:
    """It is looked for in `home`, beside each script, and in each folder that is named."""
    given = {f.resolve() for f in scripts if _MODULE.fullmatch(f.suffix) or not f.suffix}
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    named = given | {(home / path).resolve() for path in ("", *paths)}
    words, entries, seen = _words(command) | _IMPLIED, set[Path](), set[Path]()
    while named:
        for path in named:
            if path.is_dir():
                entries |= _entries(path)
            elif path.is_file() and b"\0" not in (text := path.read_bytes()):
                entries |= _entries(path.parent)
                entries |= _entries(path.parent.parent) if _LOOKS_UPWARDS.search(text) else set()
                words |= _words(_naming_part(path, text))
        seen |= named
        named = {entry for entry in entries - seen if _is_named(entry, words)}
    files = sorted(file for file in seen - given if file.is_file())
    return {Path(os.path.relpath(f, home.resolve())).as_posix(): digest_of_file(f) for f in files}


def _entries(folder: Path) -> set[Path]:
    """Installed libraries are not the user's."""
    with contextlib.suppress(OSError):
        if folder.name not in ("site-packages", "dist-packages", "node_modules"):
            return set(folder.resolve().iterdir())
    return set()


def _is_named(entry: Path, words: set[str]) -> bool:
    if _MODULE.fullmatch(entry.suffix) or os.path.isdir(entry):
        return entry.name.partition(".")[0] in words
    is_program = _COMPILED.fullmatch(entry.suffix) if entry.suffix else os.access(entry, os.X_OK)
    return bool(is_program) and entry.name in words


def _words(text: str) -> set[str]:
    return {*re.findall(r"\w+", text), *re.findall(r"[\w-]+", text), *re.findall(r"[\w.-]+", text)}


def _naming_part(script: Path, text: bytes) -> str:
    """Python names other code only in its imports and its strings."""
    with contextlib.suppress(SyntaxError, ValueError):
        if script.suffix == ".py":
            nodes = set(ast.walk(ast.parse(text)))
            nodes -= {node.value for node in nodes if isinstance(node, ast.Expr)}
            naming = ast.Import | ast.ImportFrom | ast.Constant
            return " ".join(ast.unparse(node) for node in nodes if isinstance(node, naming))
    return text.decode(errors="replace")
