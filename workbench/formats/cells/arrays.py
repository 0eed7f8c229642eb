"""Arrays as the lists and mappings that any other format gives."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeGuard

from ceem_mc.formats.bytes.limits import (
    MOST_ENTRIES,
    check_count,
    check_nesting,
    check_size,
    unpacking,
)
from ceem_mc.ground.errors import InputError

# Two or three rows that are longer than this are coordinates.
_WIDEST = 5
_ENTRIES_AT_ONCE = 4096
Remark = Callable[[str], None]


class Unread(str):
    """In place of an array past the limits: its refusal, raised only if the array is needed."""


@dataclass(frozen=True, slots=True)
class ArrayRows(Sequence[Any]):
    """An array's rows, made on demand, since a list takes up to a hundred times the memory."""

    array: Any
    name: str
    tell: Remark

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        if self.array.ndim > 1:
            return ArrayRows(self.array[index], self.name, self.tell)
        return self._made(self.array[index, None])[0]

    def __iter__(self) -> Iterator[Any]:
        if step := _ENTRIES_AT_ONCE // _entries(self.array.shape[1:]):
            for at in range(0, len(self), step):
                yield from self._made(self.array[at : at + step])
        else:
            yield from map(self.__getitem__, range(len(self)))

    def _made(self, rows: Any) -> Any:
        with unpacking("a sound array"):
            return _listed(rows, self.name, self.tell, 0)


def is_list(value: object) -> TypeGuard[Sequence[Any]]:
    return isinstance(value, list | ArrayRows)


def unread(shape: Sequence[int], name: str, tell: Remark, *, is_table: bool) -> Unread | None:
    """None if the shape is within the limits. Those of a table apply either way round."""
    try:
        check_count(_entries(shape), MOST_ENTRIES, "entries")
        if is_table:
            check_size(max(shape), _entries(shape) // max(1, *shape))
    except InputError as error:
        tell(f"{name} {error}")
        return Unread(error)
    return None


def plain(value: Any, name: str, tell: Remark, depth: int = 0) -> Any:
    import numpy as np

    check_nesting(depth)
    if isinstance(value, dict):
        return {str(key): plain(each, repr(key), tell, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each, name, tell, depth + 1) for each in value]
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, complex):
        return "a complex number"
    if not isinstance(value, np.ndarray | np.generic):
        return value if isinstance(value, str | int | float) else f"a {type(value).__name__}"
    if refusal := unread(value.shape, name, tell, is_table=False):
        return refusal
    array = np.asarray(value)
    if array.dtype == np.longdouble:
        array = array.astype(float)
    if array.dtype.names or (_is_vector(array.shape) and array.dtype.kind in "fiu"):
        array = array.ravel()
    if array.ndim == 2 and array.shape[0] in (2, 3) and array.shape[1] > _WIDEST:
        tell(f"{name} is {array.shape[0]} × {array.shape[1]}, so took each column for a site")
        array = array.T
    if array.dtype.hasobject or (_entries(array.shape) <= _WIDEST and not array.dtype.names):
        return _listed(array, name, tell, depth)
    return ArrayRows(array, name, tell)


def _listed(array: Any, name: str, tell: Remark, depth: int) -> Any:
    rows = array.tolist()
    if array.dtype.names:
        rows = [dict(zip(array.dtype.names, row, strict=True)) for row in rows]
    return rows if array.dtype.kind in "fiuU" else plain(rows, name, tell, depth + 1)


def _entries(shape: Sequence[int]) -> int:
    """An empty row still becomes a list."""
    return math.prod(max(1, length) for length in shape)


def _is_vector(shape: tuple[int, ...]) -> bool:
    """A single column, or a single row that is too long to be a point."""
    return len(shape) == 2 and (shape[1] == 1 or (shape[0] == 1 and shape[1] > 3))
