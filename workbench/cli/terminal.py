"""Printing in which users' text stays text: no markup, and no control characters."""

import sys
import unicodedata
from collections.abc import Mapping
from typing import Any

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
    """The command's answer, on standard output."""
    print(plain(text), flush=True)


def show_json(document: Mapping[str, Any]) -> None:
    from ceem_mc.formats.writing import json_text

    sys.stdout.write(json_text(document))


def remark(text: str) -> None:
    """Anything else, on standard error."""
    print(plain(text), file=sys.stderr)


def examples(*commands: str) -> str:
    """For the end of a help page. The mark at the front stops the lines from being reflowed."""
    return "\b\nExamples:\n" + "\n".join(f"  ceem-mc {command}" for command in commands)
