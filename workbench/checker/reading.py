"""A certificate's lines, as plain values. Only their form is checked here."""

import json
from collections.abc import Collection, Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

FORMAT, VERSION = "ceem-mc-certificate", 1
LONGEST_LINE, LARGEST_FILE = 2**23, 2**29
_LARGEST = 1e100

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


class RefusalError(Exception):
    """The file is no certificate for this instance, or is beyond the checker's limits."""


class Entry:
    """A JSON object. Each method gives the value of a key, or refuses it."""

    def __init__(self, fields: object, place: str) -> None:
        self.fields: dict[str, Any] = fields if isinstance(fields, dict) else {}
        self.place = place
        self.require(isinstance(fields, dict), "a JSON object was expected")

    def require(self, holds: object, otherwise: str) -> None:
        if not holds:
            raise RefusalError(f"{self.place}: {otherwise}")

    def word(self, key: str, words: Collection[Any]) -> Any:
        value = self.fields.get(key)
        known = any(type(value) is type(word) and value == word for word in words)
        self.require(known, f"{key} must be {' or '.join(map(json.dumps, words))}")
        return value

    def number(self, key: str, least: float = -_LARGEST) -> float:
        value: Any = self.fields.get(key)
        is_number = type(value) in (int, float) and least <= value <= _LARGEST
        self.require(is_number, f"{key} needs a number from {least:g} to {_LARGEST:g}")
        return float(value)

    def index(self, key: str, count: int) -> int:
        value: Any = self.fields.get(key)
        is_index = type(value) is int and 0 <= value < count
        self.require(is_index, f"{key} needs an index below {count}")
        return int(value)

    def each(self, key: str, most: int, size: int | None = None) -> list["Entry"]:
        """For each item of a list, an entry in which that has the key."""
        values = self.fields.get(key, [])
        fits = type(values) is list and len(values) <= most and size in (None, len(values))
        self.require(fits, f"{key} needs a list of {f'up to {most}' if size is None else size}")
        return [Entry({key: value}, self.place) for value in values]

    def entries(self, key: str, most: int) -> list["Entry"]:
        return [Entry(item.fields[key], self.place) for item in self.each(key, most)]

    def numbers(self, key: str, size: int, least: float = -_LARGEST) -> Floats:
        return np.array([item.number(key, least) for item in self.each(key, size, size)])

    def indices(self, key: str, count: int, size: int | None = None) -> list[int]:
        indices = [item.index(key, count) for item in self.each(key, count, size)]
        self.require(len({*indices}) == len(indices), f"{key} has an index twice")
        return indices

    def subset(self, key: str, count: int, size: int | None = None) -> Bools:
        return np.bincount(self.indices(key, count, size), minlength=count) > 0


def lines_of(file: BinaryIO) -> Iterator[Entry]:
    """From the first on. Only one is in memory at a time."""
    if file.seek(0, 2) > LARGEST_FILE:
        raise RefusalError(f"a certificate has at most {LARGEST_FILE:,} bytes")
    file.seek(0)
    for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE + 1), b""), 1):
        if len(line) > LONGEST_LINE:
            raise RefusalError(f"line {number} is longer than {LONGEST_LINE:,} bytes")
        if line.isspace():
            continue
        try:
            fields = json.loads(line)
        except (ValueError, RecursionError):
            raise RefusalError(f"line {number} is no JSON object, as a certificate's are") from None
        yield Entry(fields, f"line {number}")
