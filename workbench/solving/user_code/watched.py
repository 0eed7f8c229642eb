"""The files that a method rests on, beside any Python code, so that a change to one is noticed."""

import functools
import glob
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from ceem_mc.ground.errors import InputError
from ceem_mc.ground.inputs import note_input

# Each file's digest, by the name that the user gave it.
Digests = dict[str, str]


def digest_of_file(file: Path) -> str:
    try:
        note_input(file)
        facts = file.stat()
        return _digest(file, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns, facts.st_ino)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None


@functools.lru_cache(10_000)
def _digest(file: Path, *unchanged_while: int) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()[:16]


def digest_of_files(files: Iterable[Path], folder: Path) -> str:
    """One for all, in which their names within the folder count too."""
    named = (f"{file.relative_to(folder).as_posix()} {digest_of_file(file)}" for file in files)
    return hashlib.sha256(os.fsencode("\n".join(sorted(named)))).hexdigest()[:16]


def dependencies(patterns: Iterable[str], folder: Path) -> Digests:
    """Each is a file, a folder or a pattern."""
    found = {}
    for pattern in patterns:
        is_literal = os.path.exists(folder / pattern)
        names = [pattern] if is_literal else glob.glob(pattern, root_dir=folder, recursive=True)
        if not names:
            raise InputError(f"it depends on {pattern}, which is missing")
        for name in sorted(names):
            path = folder / name
            found[Path(name).as_posix()] = (
                digest_of_files(filter(Path.is_file, path.rglob("*")), path)
                if path.is_dir()
                else digest_of_file(path)
            )
    return found
