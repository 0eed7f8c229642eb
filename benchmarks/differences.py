"""Name what differs between stated JSON or CSV, and what was worked out anew."""

import csv
import io
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

# Another machine may round a sum or a p-value differently.
_ROUNDING = 1e-9
_ROW_NAMES = ("instance", "measure", "claim", "reading", "method", "rival", "against")
# These name a row only where they vary.
_FURTHER_NAMES = ("rules", "objective", "sensors", "run", "version")


def _is_same(stated: Any, found: Any) -> bool:
    try:
        return math.isclose(float(stated), float(found), rel_tol=_ROUNDING, abs_tol=1e-13)
    except (TypeError, ValueError):
        return False


def unlike(stated: Any, found: Any, place: str = "") -> Iterator[str]:
    """Of two pieces of JSON."""
    if isinstance(stated, list) and isinstance(found, list):
        stated, found = dict(enumerate(stated, 1)), dict(enumerate(found, 1))
    if isinstance(stated, dict) and isinstance(found, dict):
        for key in found | stated:
            yield from unlike(stated.get(key), found.get(key), f"{place} {key}".strip())
    elif stated != found and not _is_same(stated, found):
        yield f"{place} is given as {stated!r:.60}, but is {found!r:.60}"


def differing(stated: Mapping[str, Any], found: Mapping[str, Any]) -> str:
    """Releases differ in their columns and keys, so only those that both have are compared."""
    shared = [key for key in found if key in stated]
    faults = (fault for key in shared for fault in unlike(stated[key], found[key], key))
    return "; ".join(itertools.islice(faults, 5))


def csv_rows(text: str) -> list[dict[str, str]]:
    try:
        return list(csv.DictReader(io.StringIO(text, newline=""), restval=""))
    except csv.Error:
        return []


def unlike_rows(stated: list[dict[str, str]], found: list[dict[str, str]]) -> Iterator[str]:
    shared = [key for key in _ROW_NAMES if all(key in rows[0] for rows in (stated, found) if rows)]
    apart = [key for key in _FURTHER_NAMES if len({row.get(key) for row in found}) > 1]

    def label(row: Mapping[str, str]) -> str:
        further = (f"{key} {row.get(key, '')}" for key in apart)
        return ", ".join([*(row[key] for key in shared), *further])

    waiting = {label(row): row for row in found}
    for row in stated:
        if (own := waiting.pop(label(row), None)) is None:
            yield f"{label(row)}: the runs give no such row"
        elif difference := differing(row, own):
            yield f"{label(row)}: {difference}"
    yield from (f"{each}: the row is missing" for each in waiting)
