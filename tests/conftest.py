import contextlib
import importlib.util
import itertools
import os
import re
import sys

import pytest

from ceem_mc import InputError
from ceem_mc.ground.deadline import CLOCK
from ceem_mc.ground.lazy import collect_garbage_seldom
from ceem_mc.ground.systems import split_command

# Tests run side by side, and small matrix products are slower on many threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
collect_garbage_seldom()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Without an optional extra, the tests of its method are skipped."""
    try:
        return (yield)
    except InputError as error:
        wanted = re.search(r"pip install (\w+)", str(error))
        if wanted and importlib.util.find_spec(wanted[1]) is None:
            pytest.skip(f"needs {wanted[1]}")
        raise


@pytest.fixture(scope="session", autouse=True)
def _compile_side_by_side(request):
    """Or one worker would wait while the other compiles the same kernels."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker in ("gw0", "gw1") and len(request.session.items) > 1000:
        from ceem_mc import generate, solve

        timing = {"rates": (0.05, 0.3), "power": 5, "horizon": 120, "objective": "deaths"}
        solve(generate(16, 2, theta=0, **timing if worker == "gw1" else {}), "routes", 2, threads=1)


@pytest.fixture
def needs_links(tmp_path_factory):
    """Windows lets few users make them, and Wine only pretends to."""
    link = tmp_path_factory.mktemp("links") / "link"
    with contextlib.suppress(OSError):
        link.symlink_to("nowhere")
    if not link.is_symlink():
        pytest.skip("needs symbolic links")


@pytest.fixture
def ticking(monkeypatch):
    """Call it to make the solvers' clock advance by a step at each reading, and only then.

    A time limit then allows the same work on any machine, however busy.
    """

    def start(step):
        ticks = itertools.count()
        monkeypatch.setattr(CLOCK, "now", lambda: step * next(ticks))

    return start


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command in this process and in `tmp_path`. Gives its status, output and errors."""
    from ceem_mc.cli.app import run_command

    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["ceem-mc", *split_command(line)])
        with pytest.raises(SystemExit) as ended:
            run_command()
        return ended.value.code, *capsys.readouterr()

    return run
