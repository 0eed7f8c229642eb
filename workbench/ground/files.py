"""Writing files so that nothing is lost: whole or not at all, and checked before long work."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ceem_mc.ground.errors import InputError, check_type

PathLike = str | os.PathLike[str]


def check_path(path: object, name: str = "the path") -> None:
    check_type(name, path, str | os.PathLike, "a string or a Path")


@contextmanager
def _draft_for(path: Path) -> Iterator[Path]:
    draft = path.with_name(f".{secrets.token_hex(6)}.part{path.suffix}")
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        draft.touch(exist_ok=False)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _is_stream(path: Path) -> bool:
    """A device or a pipe, which must be written to and never replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _target(path: PathLike) -> Path:
    return Path(os.path.realpath(path)) if os.path.islink(path) else Path(path)


def check_writable(path: PathLike) -> None:
    check_path(path)
    if not _is_stream(Path(path)):
        with _draft_for(_target(path)):
            pass


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` only if the block ends well."""
    if _is_stream(Path(path)):
        yield Path(path)
        return
    target = _target(path)
    with _draft_for(target) as draft:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def make_folder(path: PathLike) -> Path:
    check_path(path, "the folder")
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path} as a folder: {error.strerror}") from error
    return Path(path)


def refuse_overwriting(output: PathLike, *inputs: PathLike) -> None:
    for source in inputs:
        if os.path.isfile(output) and os.path.isfile(source) and os.path.samefile(output, source):
            raise InputError(f"cannot write {output}: it is also the input, which would be lost")
