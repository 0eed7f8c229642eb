"""A Pyomo model kept in step with one HiGHS object.

Pyomo translates the model, but HiGHS is run directly: Pyomo's own `solve` swallows Ctrl-C, loses
late starts, and captures the output of the whole process. This needs two of Pyomo's private
attributes, which is why pyproject.toml holds Pyomo to one minor version.
"""

import itertools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import get_objective

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.solver.highs import (
    Answer,
    OutOfRangeError,
    check_magnitudes,
    configure,
    run,
    run_checked,
    trusted,
)
from ceem_mc.problem.scaled import Floats

# Pyomo's output capture deadlocks when two threads are inside it.
_CAPTURE_LOCK = threading.Lock()
_ROWS_BETWEEN_POLLS = 50
_POINTS_KEPT = 8


def _collector(points: list[Floats]) -> Callable[[Any], None]:
    return lambda event: points.append(np.array(event.data_out.mip_solution))


class PersistentModel:
    """Between solves, constraints may be added and mutable parameters changed.

    Objectives are minimised, and should be scaled so that `TRUST_MARGIN` is negligible.
    """

    def __init__(self, model: Any, **options: object) -> None:
        self.model = model
        self._interface = SolverFactory("highs", treat_fixed_vars_as_params=False)
        with _CAPTURE_LOCK:
            self._interface.set_instance(pyo.ConcreteModel())
        self._highs = self._interface._solver_model
        configure(self._highs, **options)
        self._points: list[Floats] = []
        self._highs.cbMipSolution.subscribe(_collector(self._points))
        # Each constraint's row.
        self._loaded: dict[Any, int] = {}
        self._variables: list[Any] = []
        self._has_objective = False

    def solve_relaxation(self, deadline: Deadline) -> Answer:
        """Solve the LP, and load its values into the model."""
        if not self._synchronise(deadline):
            return Answer("stopped")
        self._set_integrality(integer=False)
        return self._load(trusted(run(self._highs, deadline, integer=False)))

    def size_of_dual(self, answer: Answer, constraint: Any) -> float:
        return 0.0 if answer.duals is None else abs(float(answer.duals[self._loaded[constraint]]))

    def solve(self, deadline: Deadline, start: Sequence[tuple[Any, bool]] = ()) -> Answer:
        """Solve the MIP, and load its best point into the model.

        `start` has values for some binaries. It is used if they can be completed to a point.
        """
        if not self._synchronise(deadline):
            return Answer("stopped")
        self._set_integrality(integer=True)
        point, known = self._completed(start, deadline) if start else (None, math.inf)
        self._points.clear()
        answer = run_checked(self._highs, deadline, point, known)
        if answer.values is not None:
            self._points.append(answer.values)
        return self._load(answer)

    def _completed(
        self, start: Sequence[tuple[Any, bool]], deadline: Deadline
    ) -> tuple[Floats | None, float]:
        highs, place = self._highs, {id(v): column for column, v in enumerate(self._variables)}
        columns = np.array([place[id(variable)] for variable, _ in start], dtype=np.int32)
        values, loaded = np.array([value for _, value in start], dtype=float), highs.getLp()
        limits = np.array([loaded.col_lower_, loaded.col_upper_])[:, columns]
        highs.changeColsBounds(len(columns), columns, values, values)
        point = run(highs, deadline, integer=True).values
        known = math.inf if point is None else highs.getInfo().objective_function_value
        highs.changeColsBounds(len(columns), columns, *limits.copy())
        return point, known

    def load_each_point_found(self) -> Iterator[None]:
        """Load the last solve's latest integer points in turn, ending with its best."""
        for values in self._points[-_POINTS_KEPT:]:
            self._load(Answer("stopped", values=values))
            yield

    def _synchronise(self, deadline: Deadline) -> bool:
        active = self.model.component_data_objects(pyo.Constraint, active=True)
        new = [row for row in active if row not in self._loaded]
        for first in range(0, len(new), _ROWS_BETWEEN_POLLS):
            if deadline.expired:
                return False
            batch = new[first : first + _ROWS_BETWEEN_POLLS]
            self._interface.add_constraints(batch)
            self._loaded.update(zip(batch, itertools.count(len(self._loaded))))
        if deadline.expired:
            return False
        if not self._has_objective:
            self._interface.set_objective(get_objective(self.model))
            self._has_objective = True
        self._interface.update_parameters()
        if self._highs.getNumRow() != len(self._loaded):
            raise OutOfRangeError("the model has a coefficient that HiGHS cannot handle")
        loaded = self._highs.getLp()
        check_magnitudes(loaded.a_matrix_.value_, loaded.col_cost_)
        # Pyomo numbers its columns in the order in which it met the variables.
        self._variables = [entry[0] for entry in self._interface._vars.values()]
        return True

    def _set_integrality(self, *, integer: bool) -> None:
        kinds = np.array([integer and v.is_integer() for v in self._variables], dtype=np.uint8)
        self._highs.changeColsIntegrality(len(kinds), np.arange(len(kinds), dtype=np.int32), kinds)

    def _load(self, answer: Answer) -> Answer:
        if answer.values is not None:
            for variable, value in zip(self._variables, answer.values.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        return answer
