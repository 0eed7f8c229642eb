"""All that differs between Linux, macOS and Windows. `processes` starts and ends programs."""

import contextlib
import errno
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

IS_WINDOWS = sys.platform == "win32"
# A quoted value that is a command or a folder, or that begins as a Windows path does.
_QUOTED_PATH = re.compile(
    r"""(\b(?:command|folder)\s*=\s*|(?<![rR])(?=['"](?:[A-Za-z]:|\.\.?)\\))(['"])(.*?)\2"""
)


def shell_line(words: Sequence[str]) -> str:
    """As the user would type it."""
    return subprocess.list2cmdline(words) if IS_WINDOWS else shlex.join(words)


def split_command(command: str) -> list[str]:
    """Into words, as a shell would, but with nothing expanded. It may raise ValueError."""
    splitter = shlex.shlex(command, posix=True)
    splitter.whitespace_split, splitter.commenters = True, ""
    # On Windows a backslash belongs to a path.
    splitter.escape = "" if IS_WINDOWS else "\\"
    return list(splitter)


def with_paths_escaped(literals: str) -> str:
    """For Python's parser. In a Windows path, a backslash stands for itself, and so do two."""

    def escaped(found: re.Match[str]) -> str:
        return found[1] + repr(found[3].replace("\\\\", "\\"))

    return _QUOTED_PATH.sub(escaped, literals) if IS_WINDOWS else literals


def find_program(name: str | Path) -> str | None:
    """Like `shutil.which`, which before Python 3.12 adds no .exe to a name with a folder."""
    if IS_WINDOWS and os.path.dirname(name):
        endings = os.environ.get("PATHEXT", ".exe").lower().split(os.pathsep)
        names = [str(name) + ending for ending in ("", *endings)]
        runnable = (each for each in names if each.lower().endswith(tuple(endings)))
        return next(filter(os.path.isfile, runnable), None)
    return shutil.which(name)


def replace_file(draft: Path, target: Path) -> None:
    """Windows refuses while another program has either open, as a virus scanner briefly does."""
    for seconds in (0.02, 0.1, 0.3, 0.6) if IS_WINDOWS else ():
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(seconds)
    try:
        draft.replace(target)
    except PermissionError as error:
        hint = "; is it open in another program?" * IS_WINDOWS
        raise PermissionError(error.errno, f"{error.strerror}{hint}") from error


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write failed because its reader has gone."""
    return isinstance(error, BrokenPipeError) or (IS_WINDOWS and error.errno == errno.EINVAL)


def was_killed(status: int) -> bool:
    """Whether a process with this exit status may have been ended from outside."""
    # Windows has no signals. These are what taskkill, psutil and Stop-Process give.
    return status in (1, 15, 2**32 - 1) if IS_WINDOWS else status < 0


def crash_quietly() -> None:
    """For this process and its children. Windows would show a dialog, and wait for a click."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOGPFAULTERRORBOX)


def private_folder(name: str) -> Path | None:
    """A temporary folder that no other user can write to, if there is one."""
    if sys.platform == "win32":
        # There, each user has a temporary folder of their own.
        folder = Path(tempfile.gettempdir(), name)
        folder.mkdir(exist_ok=True)
        return folder
    folder = Path(tempfile.gettempdir(), f"{name}-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    facts = folder.lstat()
    is_ours = facts.st_uid == os.getuid() and not facts.st_mode & 0o077
    return folder if is_ours and os.access(folder, os.W_OK) else None


def after_fork(action: Callable[[], None]) -> None:
    """Have each forked child take the action, where processes can fork."""
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=action)


def usable_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
