"""All that differs between Linux, macOS and Windows."""

import shlex
import subprocess
import sys
from collections.abc import Sequence

IS_WINDOWS = sys.platform == "win32"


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
