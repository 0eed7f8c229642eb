"""A column of a table as it is shown, in any medium."""

from typing import Any, NamedTuple


class Column(NamedTuple):
    """`order` is what each cell sorts by. `best` marks the cells to stress."""

    name: str
    cells: list[str]
    is_number: bool
    order: list[Any]
    best: list[bool]
