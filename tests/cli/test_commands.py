import json
import os
import re
import signal
import subprocess
import sys

import pytest

from ceem_mc import Sensor, generate, read_result, solve, write
from ceem_mc.cli.summary import summary
from ceem_mc.solving.naming.methods import METHODS

from support import needs_unix, run_cli, yard


@pytest.fixture(autouse=True)
def _in_folder_with_yard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(yard(), "yard.json")


def test_json_output_is_the_json_alone():
    done = run_cli("solve", "yard.json", "--json", "--rules", "printed", "--theta", "0.2")
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"], result["efficiency"]) == (0, "optimal", 40 / 45)
    assert result["rules"]["travel"] == "star"
    assert "highspy" in result["versions"]


def test_an_itinerary_is_checked_under_other_rules(command):
    assert command("solve yard.json --method search --iterations 9 -o p.csv")[0] == 0
    status, out, _ = command("check yard.json p.csv --loss printed")
    assert status == 1
    assert "breaks capacity: s1 is given 50, 10 more than it can take" in out


def test_infeasible_exits_1_and_says_why(command):
    status, out, _ = command("solve yard.json --theta 1")
    assert status == 1
    assert "largest theta that this demand allows is 0.5" in out


def test_a_certified_gap_is_printed():
    result = solve(yard(), "nearest-job-next").replace(value_bound=0.9)
    assert "efficiency 0.833333, at most 7.408% below optimal" in summary(yard(), result)


def test_tsplib_lengths_round_halves_up(command, tmp_path):
    nodes = "NODE_COORD_SECTION\n1 0 0\n2 2.5 0\n3 2.5 6\n"
    (tmp_path / "t.tsp").write_text(f"DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n{nodes}")
    assert command("solve t.tsp --method exact")[1].endswith("TSPLIB: 16\n")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve absent.json", "absent.json: cannot be read"),
        ("solve yard.json --method exakt", "did you mean 'exact'"),
        ("solve yard.json --time-limit nan", "finite"),
        ("solve yard.json -o no/such.json", "there is no folder"),
        ("solve yard.json -o yard.json", "also the input"),
        ("solve yard.json -o plan.geojson", "planar coordinates"),
        ("solve yard.json --plot plan.bmp", ".png"),
        ("import yard.json --station 1", "two numbers"),
        ("generate --sensors 0 --chargers 1", "at least 1"),
        ("generate --sensors 5 --chargers 1 --theta high", "number or auto"),
        ("export yard.json -o model.txt", ".lp"),
        ("check yard.json yard.json", "format is 'ceem-mc-instance'"),
        ("bench gap --sensors 8,x --out o", "whole numbers"),
        ("bench gap --suite standard --theta 0 --out o", "standard set is fixed"),
        ("bench gap --methods absent.py:f --out o", "cannot read"),
        ("bench report .", "not a benchmark folder"),
    ],
)
def test_bad_input_exits_2_with_its_cause(command, arguments, cause):
    status, out, err = command(arguments)
    assert (status, out) == (2, "")
    assert cause in err


def test_ids_cannot_drive_the_terminal_or_the_plot(command, tmp_path):
    name = "[/bold]\x1b[2J$\\frac{$"
    write(yard(sensors=[Sensor(name, 3, 4, 50, 10)], name="$\\x$"), "odd.json")
    assert "[/bold]\\x1b[2J" in command("solve odd.json --method eight --plot plan.png")[1]
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_help_loads_no_heavy_library():
    done = run_cli("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "Examples:" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "pyomo", "pandas", "pydantic"))
    assert "HiGHS (highspy) 1." in run_cli("--version").stdout


def test_a_missing_extra_says_how_to_install_it():
    hidden = "import sys; sys.modules['pyscipopt'] = None; from ceem_mc.cli import main; main()"
    command = [sys.executable, "-c", hidden, "solve", "yard.json", "--method", "minlp"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "pip install pyscipopt" in done.stderr
    assert "Traceback" not in done.stderr


# Presses Ctrl-C once the named function is running, so that the test need not guess at times.
INTERRUPTING = """
import signal, sys, threading, time
from ceem_mc.cli import main

def running(name):
    for frame in sys._current_frames().values():
        while frame and frame.f_code.co_name != name:
            frame = frame.f_back
        if frame:
            return True

def press(name):
    while not running(name):
        time.sleep(0.002)
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press, args=[sys.argv.pop(1)], daemon=True).start()
main()
"""


@pytest.mark.parametrize(
    ("method", "sensors", "during"),
    [
        ("search", 100, "steer_penalties"),
        ("auto", 150, "solve_by_routes"),
        ("dinkelbach(routes=False)", 40, "solve_relaxation"),
        ("routes", 150, "run_jobs"),
        ("minlp", 25, "quietly"),
    ],
)
def test_ctrl_c_exits_130_after_writing_the_best_plan(method, sensors, during):
    METHODS[method.partition("(")[0]].check_installed()
    write(generate(sensors, 2 if sensors == 150 else 4, 1, theta=0), "net.json")
    arguments = ["solve", "net.json", "--method", method, "--time-limit", "600", "--json"]
    command = [sys.executable, "-c", INTERRUPTING, during, *arguments, "-o", "plan.json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    result = read_result("plan.json")
    assert (done.returncode, result.interrupted) == (130, True)
    assert result.status == json.loads(done.stdout)["status"]
    assert result.status == "feasible" or method == "minlp"


def test_a_start_comes_from_a_file(command):
    write(net := generate(30, 3, 1), "net.json")
    write(start := solve(net, "search", iterations=20_000), "start.csv", net)
    _, out, _ = command("solve net.json --start start.csv --time-limit 0 --json")
    assert json.loads(out)["efficiency"] >= start.efficiency - 1e-12


@needs_unix
def test_a_terminal_shows_the_solve_as_it_goes():
    write(generate(150, 4, 1, theta=0), "net.json")
    ours, theirs = os.openpty()
    command = [
        sys.executable,
        "-c",
        INTERRUPTING,
        "never",
        "solve",
        "net.json",
        "--time-limit",
        "600",
    ]
    streams = {"stderr": theirs, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **streams) as run:
        os.close(theirs)
        shown = b""
        while not re.search(rb"\d+ s  efficiency 0\.\d+  bound 0\.\d+  gap.*\(Ctrl-C", shown, re.S):
            shown += os.read(ours, 4096)
        run.send_signal(signal.SIGINT)
        assert run.communicate(timeout=300)[0].startswith(b"feasible: efficiency")
    os.close(ours)


def test_init_overwrites_nothing(command, tmp_path):
    assert command("init mine")[0] == 0
    (tmp_path / "mine/heuristic.py").write_text("mine")
    assert "already there" in command("init mine")[2]
    assert (tmp_path / "mine/heuristic.py").read_text() == "mine"
