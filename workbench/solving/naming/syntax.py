"""The way that methods are named: [LABEL=]METHOD[(key=value, …)][+repair]."""

import ast
import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ceem_mc.ground.errors import InputError
from ceem_mc.ground.systems import with_paths_escaped

REPAIR = "+repair"
_FORM = "[LABEL=]METHOD[(key=value, ...)][+repair]"
_TAIL = r"\s*(?P<repair>\+repair)?\s*(?P<arguments>\(.*\))?"
# A file's path may hold brackets; the name of a module or a built-in method may not.
_CALLS = [
    re.compile(f"(?P<method>{method}){_TAIL}", re.DOTALL) for method in (r".+?\.py:\w+", r"[^(]+?")
]


class Name(NamedTuple):
    label: str | None
    method: str
    options: Mapping[str, Any]
    repair: bool

    def __str__(self) -> str:
        return f"{self.method}{spelt(self.options)}{REPAIR * self.repair}"


def spelt(options: Mapping[str, Any]) -> str:
    pairs = ", ".join(f"{key}={value!r}" for key, value in options.items())
    return f"({pairs})" if pairs else ""


def _outside_brackets(text: str, mark: str) -> Iterator[int]:
    """The places of `mark`. Quotes count only inside brackets, as a path may hold an apostrophe."""
    depth, quote, escaped = 0, "", False
    for place, char in enumerate(text):
        if quote:
            quote = "" if char == quote and not escaped else quote
            escaped = char == "\\" and not escaped
        elif depth and char in "'\"":
            quote = char
        elif char in "([{" or (depth and char in ")]}"):
            depth += 1 if char in "([{" else -1
        elif char == mark and not depth:
            yield place


def split_names(text: str) -> list[str]:
    ends = [-1, *_outside_brackets(text, ","), len(text)]
    return [text[before + 1 : end].strip() for before, end in itertools.pairwise(ends)]


def parse_name(text: str, is_file: Callable[[str], bool]) -> Name:
    """`is_file` tells a path that holds "=" from a label."""
    label, rest = None, text.strip()
    equals = next(_outside_brackets(rest, "="), None)
    if equals is not None and not is_file(rest.partition(".py:")[0] + ".py"):
        label, rest = rest[:equals].strip(), rest[equals + 1 :].strip()
    repair, rest = rest.endswith(REPAIR), rest.removesuffix(REPAIR).rstrip()
    call = next(filter(None, (pattern.fullmatch(rest) for pattern in _CALLS)), None)
    if call is None or label == "":
        raise InputError(f"cannot read the method {text!r}; the form is {_FORM}")
    options = _options(text, call["arguments"] or "()")
    return Name(label, call["method"], options, repair or bool(call["repair"]))


def _options(text: str, arguments: str) -> dict[str, Any]:
    """Values are parsed as literals, and nothing is ever run."""
    try:
        call = ast.parse(f"f{with_paths_escaped(arguments)}", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    is_plain = isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args
    if not (isinstance(call, ast.Call) and is_plain and all(pair.arg for pair in call.keywords)):
        raise InputError(f"in the method {text!r}, the brackets must hold key=value pairs")
    options = {}
    for pair in call.keywords:
        if pair.arg in options:
            raise InputError(f"in the method {text!r}, {pair.arg} is given twice")
        try:
            options[str(pair.arg)] = ast.literal_eval(pair.value)
        except (ValueError, TypeError, RecursionError):
            word = pair.value.id if isinstance(pair.value, ast.Name) else "text"
            raise InputError(
                f"in the method {text!r}, {pair.arg} must be a Python literal, such as 50, 0.2, "
                f"True or {word!r} in quotes"
            ) from None
    return options
