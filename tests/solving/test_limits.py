"""Time limits and threads. No test here reads the real clock."""

from pathlib import Path

import highspy
import pytest

from ceem_mc import generate, solve
from ceem_mc.ground import deadline as deadlines
from ceem_mc.ground.compiled import kernel
from ceem_mc.ground.deadline import Deadline, loading
from ceem_mc.models.solver import highs

from support import costly_floor, enumerated_optimum


@pytest.fixture
def wall(monkeypatch):
    """A wall clock that moves only when the test says so."""

    class Wall:
        seconds = 0.0

        def monotonic(self):
            return self.seconds

    monkeypatch.setattr(deadlines, "time", wall := Wall())
    monkeypatch.setattr(deadlines.CLOCK, "_state", (0.0, None))
    return wall


def test_the_clock_stands_still_while_code_loads(wall):
    deadline = Deadline(10)
    wall.seconds += 1
    with loading(), loading():
        wall.seconds += 100
    wall.seconds += 2
    assert deadline.remaining == 7


def test_reading_a_kernel_from_the_cache_counts_as_loading(wall, monkeypatch):
    @kernel
    def double(value):
        return 2 * value

    def slowly(*arguments):
        wall.seconds += 100

    monkeypatch.setattr(double._cache, "load_overload", slowly)
    deadline = Deadline(1)
    assert (double(4), wall.seconds, deadline.remaining) == (8, 100, 1)


def test_a_share_of_the_time_has_limits_of_its_own(wall):
    assert Deadline(10).part(0.3, at_least=1).remaining == 3
    assert Deadline(2).part(0.3, at_least=1).remaining == 1
    assert Deadline(0.5).part(0.3, at_least=1).remaining == 0.5


def test_a_short_limit_is_enough_however_slowly_code_loads(wall):
    instance = costly_floor()
    result = solve(instance, time_limit=1)
    assert result.status == "optimal"
    assert result.efficiency == pytest.approx(enumerated_optimum(instance))


def test_highs_gets_one_thread_whatever_ran_before(monkeypatch):
    highspy.Highs.resetGlobalScheduler(True)
    earlier = highspy.Highs()
    earlier.setOptionValue("threads", 3)
    earlier.maximize(earlier.addVariable(ub=1))
    counts, answer = set(), highs._answer

    def counted(solver, integer):
        counts.add(solver.getOptionValue("threads")[1])
        return answer(solver, integer)

    monkeypatch.setattr(highs, "_answer", counted)
    assert solve(generate(6, 2, 1), "dinkelbach", threads=1).status == "optimal"
    assert counts == {1}


def test_scip_writes_no_log_and_lets_python_run(monkeypatch, capfd):
    """A log fills any pipe in the end, and a held GIL shuts out the deadline and Ctrl-C."""

    pyscipopt = pytest.importorskip("pyscipopt")

    class Watched(pyscipopt.Model):
        def optimize(self):
            raise AssertionError("this call holds the GIL")

    monkeypatch.setattr("pyomo.contrib.solver.solvers.scip.scip_direct.scip.Model", Watched)
    assert solve(generate(4, 2, 1), "minlp").status == "optimal"
    assert capfd.readouterr() == ("", "")


def test_ipopt_is_kept_away_from_metis(monkeypatch):
    """The crash itself takes half a minute at 35 sensors to come."""
    options = []

    pyscipopt = pytest.importorskip("pyscipopt")

    class Watched(pyscipopt.Model):
        def optimizeNogil(self):
            options.append(Path(self.getParam("nlpi/ipopt/optfile")).read_text())
            self.setParam("limits/time", 0)
            super().optimizeNogil()

    monkeypatch.setattr("pyomo.contrib.solver.solvers.scip.scip_direct.scip.Model", Watched)
    solve(generate(20, 3, 1), "minlp")
    assert options == ["mumps_pivot_order 0\n"]
