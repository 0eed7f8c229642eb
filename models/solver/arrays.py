"""An LP that grows by rows and columns, for pricing loops that Pyomo would slow down."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import SolverError
from ceem_mc.models.solver.highs import (
    Answer,
    check_magnitudes,
    configure,
    run,
    run_checked,
    set_option,
)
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
    def iterations(self) -> int:
        """Of the simplex method, in the last solve."""
        return max(0, int(self._highs.getInfo().simplex_iteration_count))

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

    def delete_columns(self, columns: Ints) -> None:
        self._check(self._highs.deleteCols(len(columns), columns.astype(np.int32)))

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        check_magnitudes(costs)
        places = np.atleast_1d(np.asarray(columns, dtype=np.int32))
        self._check(self._highs.changeColsCost(len(places), places, _spread(costs, len(places))))

    def set_upper(self, columns: Ints, upper: float) -> None:
        """For columns whose lower limit is zero."""
        limits = _spread(0, len(columns)), _spread(upper, len(columns))
        self._check(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *limits))

    def set_row_limits(self, lower: Floats, upper: Floats) -> None:
        """For the first rows."""
        rows = np.arange(len(lower), dtype=np.int32)
        self._check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))

    def basis(self) -> Any:
        return self._highs.getBasis()

    def restore(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def solve(self, deadline: Deadline, *, primal: bool = False) -> Answer:
        """The primal simplex method is the quicker when only columns are new."""
        set_option(self._highs, "simplex_strategy", 4 if primal else 1)
        answer = run(self._highs, deadline, integer=False)
        if answer.status != "optimal" and not deadline.expired:
            # A worn basis can fail where a fresh one does not.
            self._highs.clearSolver()
            answer = run(self._highs, deadline, integer=False)
        return answer

    def value_after(self, iterations: int, deadline: Deadline) -> float:
        """Where so many of the dual simplex method bring the objective. It is no bound."""
        set_option(self._highs, "simplex_strategy", 1)
        set_option(self._highs, "simplex_iteration_limit", iterations)
        run(self._highs, deadline, integer=False)
        set_option(self._highs, "simplex_iteration_limit", highspy.kHighsIInf)
        return float(self._highs.getInfo().objective_function_value)

    def solve_in_integers(
        self, count: int, deadline: Deadline, start: Floats | None, known: float, **options: object
    ) -> Answer:
        """In the first `count` columns. `start` is a feasible point, and `known` its value."""
        configure(self._highs, **options)
        self._highs.changeColsIntegrality(
            count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8)
        )
        return run_checked(self._highs, deadline, start, known)

    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)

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
