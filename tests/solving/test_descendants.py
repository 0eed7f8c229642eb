import contextlib
import glob
import os
import signal
import subprocess
import sys
import tempfile

import pytest
from brood import Brood, wait_until

from ceem_mc import solve, write
from ceem_mc.ground.systems.processes import ProcessTree
from ceem_mc.solving.user_code.worker import Worker, WorkerError

from support import yard

# A mark would come too late: the parameters below name signals that Windows lacks.
if sys.platform != "linux":
    pytest.skip("only Linux adopts orphans", allow_module_level=True)

# Its fork holds the worker's pipes open after its death, until the test closes standard input.
FORKING_CALLER = """
import os, runpy
from ceem_mc.solving.user_code.worker import Worker

worker = Worker()
worker.call(int, timeout=600)
if os.fork() == 0:
    os.read(0, 1)
    os._exit(0)
worker.call(lambda: runpy.run_path("brood.py")["plan"](None, stubborn=True), timeout=600)
"""


@pytest.fixture
def brood(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Brood(tmp_path) as brood:
        yield brood


@contextlib.contextmanager
def python(*arguments):
    def obey():
        # A test runner in the background may be ignoring these, which a child would inherit.
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    command = [sys.executable, *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, preexec_fn=obey) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("command", "stop"),
    [
        ("solve yard.json --method brood.py:plan", signal.SIGTERM),
        ("solve yard.json --method brood.py:plan", signal.SIGINT),
        ("bench gap --sensors 3 --jobs 1 --out out --methods brood.py:plan", signal.SIGHUP),
    ],
)
def test_a_stopped_command_leaves_no_process(brood, command, stop):
    write(yard(), "yard.json")
    with python("-m", "ceem_mc", *command.split(), "--time-limit", "600") as process:
        brood.wait_for_start()
        process.send_signal(stop)
        brood.wait_for_end()


@pytest.mark.parametrize(
    ("command", "stop"),
    [
        ("bench gap --sensors 3 --jobs 1 --out out --methods", signal.SIGINT),
        ("bench gap --sensors 3 --jobs 1 --out out --methods", signal.SIGKILL),
        ("solve yard.json --method", signal.SIGTERM),
    ],
)
def test_a_stopped_program_leaves_no_temporary_folder(tmp_path, monkeypatch, command, stop):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", tempfile.mkdtemp(dir=tmp_path))
    write(yard(), "yard.json")
    method = "program(command=('sh', '-c', 'cp {text} seen; sleep 600'))"
    with python("-m", "ceem_mc", *command.split(), method, "--time-limit", "600") as process:
        wait_until((tmp_path / "seen").exists)
        assert list(tmp_path.rglob("instance.txt"))
        process.send_signal(stop)
        process.wait()
    wait_until(lambda: not glob.glob("*/ceem-mc-????????"))


def test_a_killed_caller_leaves_no_process_not_even_one_that_ignores_sigterm(brood):
    with python("-c", FORKING_CALLER) as process:
        brood.wait_for_start()
        process.kill()
        brood.wait_for_end()


@pytest.mark.parametrize(("ending", "message"), [("returns", ""), ("dies", "exit status 3")])
def test_nothing_is_left_when_solve_returns(brood, ending, message):
    result = solve(yard(), "brood.py:plan", 600, ending=ending)
    assert brood.survivors() == []
    assert (result.feasible, message in result.message) == (ending == "returns", True)


def test_nothing_is_left_after_a_time_out(brood):
    with Worker() as worker:
        start = "import runpy; runpy.run_path('brood.py')['plan'](None, 'returns')"
        worker.call(exec, start, timeout=600)
        with pytest.raises(WorkerError, match="did not return"):
            worker.call(signal.pause, timeout=0.01)
        assert brood.survivors() == []


def test_a_killed_keeper_takes_its_session_along(brood):
    def kill_keeper():
        if brood.file.exists() and not brood.processes:
            brood.wait_for_start()
            brood.processes[0].kill()
        return False

    start = "import runpy; runpy.run_path('brood.py')['plan'](None, daemons=False)"
    with Worker(kill_keeper) as worker, pytest.raises(WorkerError, match="exit status -9"):
        worker.call(exec, start, timeout=240)
    assert brood.survivors() == []


@pytest.mark.parametrize(
    ("script", "status"), [("exit 0", 0), ("exit 139", 139), ("kill -USR1 $$", -signal.SIGUSR1)]
)
def test_a_programs_output_ends_with_it_and_its_status_is_kept(script, status):
    tree = ProcessTree(["sh", "-c", f"sleep 600 & echo said; {script}"], os.environ)
    with tree.stdout:
        assert (tree.stdout.read(), tree.end()) == (b"said\n", status)


def test_a_missing_program_is_named(tmp_path, capfd):
    tree = ProcessTree([str(tmp_path / "absent")], os.environ)
    with tree.stdout:
        assert (tree.stdout.read(), tree.end()) == (b"", 127)
    assert capfd.readouterr().err.endswith("absent: No such file or directory\n")
