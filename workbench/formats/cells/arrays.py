"""Arrays, among the lists and mappings that any other format gives."""

from collections.abc import Sequence
from typing import Any, TypeGuard

import numpy as np

from ceem_mc.formats.bytes.limits import check_nesting, check_table, check_values


def is_list(value: object) -> TypeGuard[Sequence[Any]]:
    return isinstance(value, list | np.ndarray)


def plain(value: Any, depth: int = 0) -> Any:
    """Arrays of numbers stay, as a list would take up to a hundred times the memory."""
    check_nesting(depth)
    if isinstance(value, dict):
        return {str(key): plain(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each, depth + 1) for each in value]
    if not isinstance(value, np.ndarray | np.generic):
        return value if isinstance(value, str | int | float) else f"a {type(value).__name__}"
    array = np.asarray(value)
    if names := array.dtype.names:
        check_table(array.size, len(names))
        return plain([dict(zip(names, row, strict=True)) for row in array.ravel().tolist()], depth)
    if array.dtype.hasobject or array.ndim == 0:
        return plain(array.tolist() if array.dtype.hasobject else str(array), depth)
    if array.dtype.kind in "SU":
        # As a list, so that damaged text fails here.
        check_values(array.size)
        return array.astype(str).tolist()
    # A single column, or a single row that is too long to be a point.
    is_vector = array.ndim == 2 and (array.shape[1] == 1 or (len(array) == 1 and array.size > 3))
    return array.ravel() if is_vector else array
