"""Printing in which users' text stays text: no markup, and no control characters."""

import contextlib
import errno
import os
import sys
import unicodedata
from collections.abc import Mapping
from typing import Any, TextIO

from ceem_mc.ground.errors import InputError
from ceem_mc.ground.systems import is_closed_pipe

EXIT_NO_USABLE_PLAN = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


def plain(text: str) -> str:
    """Spell out the characters that a terminal would obey, line breaks aside."""
    return "".join(
        ascii(char)[1:-1] if char != "\n" and unicodedata.category(char) in ("Cc", "Cs") else char
        for char in text
    )


def show(text: str) -> None:
    """The command's answer, on standard output. If that is full, it goes to standard error."""
    _answer(plain(text))


def show_json(document: Mapping[str, Any]) -> None:
    from ceem_mc.writing.files import json_text

    _answer(json_text(document).removesuffix("\n"))


def _answer(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        if is_closed_pipe(error):
            # The reader has seen enough, as `head` does, and Typer ends quietly.
            raise BrokenPipeError(errno.EPIPE, error.strerror) from error
        abandon(sys.stdout)
        remark(text)
        raise InputError(f"cannot write standard output: {error.strerror or error}") from error


def remark(text: str) -> None:
    """Anything else, on standard error. No work is given up for the sake of a remark."""
    try:
        print(plain(text), file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)


def abandon(stream: TextIO) -> None:
    """Drop what a stream failed to write, which Python would try again on exit, and complain."""
    with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def examples(*commands: str) -> str:
    """For the end of a help page. The mark at the front stops the lines from being reflowed."""
    return "\b\nExamples:\n" + "\n".join(f"  ceem-mc {command}" for command in commands)
