"""A pandas DataFrame as rows of cells."""

import itertools
import numbers
import sys
from typing import Any

from ceem_mc.formats.grid import Grid, tidy_rows
from ceem_mc.formats.numerals import Cell


def is_frame(value: object) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def frame_grid(frame: Any) -> Grid:
    """Rows are numbered from 1, below a header that is row 0. An index of names gives the ids."""
    index = frame.index
    if any(index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif index.dtype.kind not in "iu":
        frame = frame.rename_axis("index").reset_index(allow_duplicates=True)
    # Without names of its own, a frame numbers its columns.
    named = not all(isinstance(name, numbers.Integral) for name in frame.columns)
    header = [(0, [str(name) for name in frame.columns])] if named else []
    values = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    rows = enumerate(([_cell(value) for value in row] for row in values), 1)
    return Grid(tidy_rows(itertools.chain(header, rows)), None, "a DataFrame")


def _cell(value: object) -> Cell:
    """Whole numbers are text, as they may be ids that a float would round."""
    is_real = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return float(value) if is_real else str(value)  # type: ignore[arg-type]
