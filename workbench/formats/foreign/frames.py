"""A pandas DataFrame as a grid."""

import itertools
import numbers
import sys
from typing import Any

from ceem_mc.formats.bytes.limits import check_table
from ceem_mc.formats.cells.grid import Grid, as_cell, tidy_rows


def is_frame(value: object) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def frame_grid(frame: Any) -> Grid:
    """Rows are numbered from 1, below a header that is row 0. An index of names gives the ids."""
    check_table(*frame.shape)
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.dtype.kind not in "iu":
        frame = frame.rename_axis("index").reset_index(allow_duplicates=True)
    # Without names of its own, a frame numbers its columns.
    named = not all(isinstance(name, numbers.Integral) for name in frame.columns)
    header = [(0, [str(name) for name in frame.columns])] if named else []
    values = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    cells = itertools.chain(header, enumerate((map(as_cell, row) for row in values), 1))
    return Grid(list(tidy_rows(cells)), "a DataFrame", may_have_counts=False)
