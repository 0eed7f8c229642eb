"""From text to a JSON value."""

import json
import re
from collections import Counter
from typing import Any

from ceem_mc.formats.bytes.limits import MOST_NESTING, check_nesting
from ceem_mc.ground.errors import InputError


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{|\[\s*[\[{"\]])', text))


def parse_json(text: str) -> Any:
    """Objects on lines of their own, as in JSON Lines, make a list."""
    decoder, values = json.JSONDecoder(object_pairs_hook=_unique_keys), list[Any]()
    end, stop = 0, len(text.rstrip())
    try:
        while end < stop:
            start = next(at for at in range(end, stop) if not text[at].isspace())
            if values and not (text[start] == "{" and "\n" in text[end:start]):
                raise json.JSONDecodeError("more follows the end of its value", text, start)
            value, end = decoder.raw_decode(text, start)
            values.append(value)
    except RecursionError:
        check_nesting(MOST_NESTING + 1)
    except json.JSONDecodeError as error:
        raise InputError(f"is truncated, or is not valid JSON: {error}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with thousands of digits") from None
    return values if len(values) > 1 else values[0]


def check_depth(value: object) -> None:
    level: list[Any] = [value]
    depth = 0
    while level := [each for each in level if isinstance(each, dict | list)]:
        check_nesting(depth := depth + 1)
        level = [
            part for each in level for part in (each if isinstance(each, list) else each.values())
        ]


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} is repeated in one object")
    return found
