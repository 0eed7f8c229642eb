"""An LP that grows by rows and columns, for pricing loops that Pyomo would slow down."""

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import SolverError
from ceem_mc.models.solver.highs import Answer, check_magnitudes, configure, run
from ceem_mc.problem.scaled import Floats, Ints


def _spread(values: ArrayLike, count: int) -> Floats:
    return np.ascontiguousarray(np.broadcast_to(np.asarray(values, dtype=float), count))


class GrowingLP:
    """A minimisation that keeps its basis between solves."""

    def __init__(self, **options: object) -> None:
        self._highs = highspy.Highs()
        configure(self._highs, presolve="off", primal_feasibility_tolerance=1e-7, **options)

    @property
    def rows(self) -> int:
        return int(self._highs.getNumRow())

    @property
    def columns(self) -> int:
        return int(self._highs.getNumCol())

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, matrix: sparse.sparray) -> None:
        """`matrix` has a row for each new row, and a column for each existing column."""
        block, count = sparse.csr_array(matrix), matrix.shape[0]
        limits = _spread(lower, count), _spread(upper, count)
        self._check(self._highs.addRows(count, *limits, *self._entries(block)))

    def add_columns(
        self, cost: Floats, lower: ArrayLike, upper: ArrayLike, matrix: sparse.sparray
    ) -> None:
        """`matrix` has a row for each existing row, and a column for each new column."""
        check_magnitudes(cost)
        block, count = sparse.csc_array(matrix), len(cost)
        limits = _spread(lower, count), _spread(upper, count)
        self._check(self._highs.addCols(count, cost, *limits, *self._entries(block)))

    def delete_rows(self, rows: Ints) -> None:
        self._check(self._highs.deleteRows(len(rows), rows.astype(np.int32)))

    def set_cost(self, column: int, cost: float) -> None:
        check_magnitudes(cost)
        self._check(self._highs.changeColCost(column, cost))

    def solve(self, deadline: Deadline) -> Answer:
        return run(self._highs, deadline, integer=False)

    def row_values(self) -> Floats:
        return np.array(self._highs.getSolution().row_value)

    @staticmethod
    def _entries(block: sparse.sparray) -> tuple[int, ArrayLike, ArrayLike, ArrayLike]:
        block.sum_duplicates()
        block.eliminate_zeros()
        check_magnitudes(block.data)
        starts, indices = block.indptr[:-1].astype(np.int32), block.indices.astype(np.int32)
        return block.nnz, starts, indices, block.data.astype(float)

    @staticmethod
    def _check(status: object) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused a change to the LP")
