"""Arrays as the lists and mappings that any other format gives."""

import math
from collections.abc import Callable
from typing import Any

from ceem_mc.formats.bytes.limits import check_nesting
from ceem_mc.formats.cells.grid import MOST_ROWS

# A larger array cannot be a network's sites, and as a list it would fill the memory.
_MOST_ENTRIES = 20 * MOST_ROWS
# Two or three rows that are longer than this are coordinates.
_WIDEST = 5


def plain(value: Any, name: str, tell: Callable[[str], None], depth: int = 0) -> Any:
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
    if math.prod(max(1, length) for length in value.shape) > _MOST_ENTRIES:
        tell(f"{name} is beyond the limit of {_MOST_ENTRIES:,} entries")
        return "too large"
    array = np.asarray(value)
    if array.dtype.names:
        rows = array.ravel().tolist()
        records = (dict(zip(array.dtype.names, row, strict=True)) for row in rows)
        return [plain(record, name, tell, depth + 1) for record in records]
    if array.dtype == np.longdouble:
        array = array.astype(float)
    if _is_vector(array.shape) and array.dtype.kind in "fiu":
        array = array.ravel()
    if array.ndim == 2 and array.shape[0] in (2, 3) and array.shape[1] > _WIDEST:
        tell(f"{name} is {array.shape[0]} × {array.shape[1]}, so took each column for a site")
        array = array.T
    is_simple = array.dtype.kind in "fiuU"
    return array.tolist() if is_simple else plain(array.tolist(), name, tell, depth + 1)


def _is_vector(shape: tuple[int, ...]) -> bool:
    """A single column, or a single row that is too long to be a point."""
    return len(shape) == 2 and (shape[1] == 1 or (shape[0] == 1 and shape[1] > 3))
