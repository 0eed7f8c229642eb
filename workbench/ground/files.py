"""Writing files so that nothing is lost: whole or not at all, and checked before long work."""

import hashlib
import itertools
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ceem_mc.ground.errors import InputError, check_type
from ceem_mc.ground.inputs import PathLike as PathLike
from ceem_mc.ground.inputs import refuse_input, same_file
from ceem_mc.ground.systems import replace_file

# Windows forbids these characters, a dot or space at the end, and the names of its devices.
_ODD = re.compile(
    r'[\x00-\x1f\x7f\ud800-\udfff%<>:"/\\|?*]|^\.|[. ]$'
    r"|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$)).",
    re.IGNORECASE,
)
_LONGEST_STEM = 120


class UnsavedError(InputError):
    """The work is done, but its files could not be written. `result` is what it found."""

    result: Any


def check_path(path: object, name: str = "the path") -> None:
    check_type(name, path, str | os.PathLike, "a string or a Path")


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def _draft_for(path: PathLike) -> Iterator[Path]:
    """Every file that is written, or checked beforehand, passes through here."""
    refuse_input(path)
    target = _target(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    draft = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _target(path: PathLike) -> Path:
    return Path(os.path.realpath(path)) if os.path.islink(path) else Path(path)


def check_writable(*paths: PathLike) -> None:
    """Find out before long work that each can be written, and that no two are one file."""
    for path in paths:
        check_path(path)
    files = [path for path in paths if not _is_stream(Path(path))]
    for path in files:
        with _naming(path), _draft_for(path):
            pass
    for first, second in itertools.combinations(files, 2):
        if same_file(first, second):
            raise InputError(f"cannot write both {first} and {second}: they are the same file")


@contextmanager
def replacing(path: PathLike, *, durable: bool = True) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` only if the block ends well.

    Unless it need be `durable`, it does not wait for the disk.
    """
    if _is_stream(Path(path)):
        with _naming(path):
            yield Path(path)
        return
    with _naming(path), _draft_for(path) as draft:
        yield draft
        if durable:
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        if (target := _target(path)).exists():
            shutil.copymode(target, draft)
        replace_file(draft, target)


def write_text(path: PathLike, text: str, *, durable: bool = True) -> None:
    with replacing(path, durable=durable) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def file_stem(name: str) -> str:
    """A name that every system allows, and that no other text gets. Odd characters become %XX."""
    stem = _ODD.sub(lambda odd: "".join(f"%{b:02X}" for b in odd[0].encode(errors="replace")), name)
    if len(stem.encode()) <= _LONGEST_STEM:
        return stem or "%"
    start = stem.encode()[: _LONGEST_STEM - 17].decode(errors="ignore")
    return f"{start}%{hashlib.sha256(stem.encode()).hexdigest()[:16]}"


def make_folder(path: PathLike) -> Path:
    check_path(path, "the folder")
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path} as a folder: {error.strerror}") from error
    return Path(path)


def own_folder(path: PathLike, kind: str, is_own: Callable[[Path], bool]) -> Path:
    """One that is new or empty, or that `is_own` knows to hold earlier output of this `kind`."""
    folder = make_folder(path)
    with _naming(path):
        present = sorted(name for name in os.listdir(folder) if not name.startswith("."))
    if present and not is_own(folder):
        raise InputError(
            f"cannot write into {path}: it is no folder of {kind}, and holds other files, such as "
            f"{present[0]}. Give --out a new or empty folder"
        )
    return folder


@contextmanager
def saving(result: object) -> Iterator[None]:
    """If the block cannot write its files, the error carries the result, which is then not lost."""
    try:
        yield
    except InputError as error:
        unsaved = UnsavedError(str(error))
        unsaved.result = result
        raise unsaved from error
