"""No command loses a file that it read, fills a format with JSON, or loses its answer."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ceem_mc import (
    InputError,
    Plan,
    Route,
    Sensor,
    evaluate,
    generate,
    read,
    read_plan,
    simulate,
    write,
)
from ceem_mc.benchmarks import run_study
from ceem_mc.benchmarks.performance import catalogue
from ceem_mc.benchmarks.performance.processes import Release
from ceem_mc.cli.start import is_no_worse

from support import needs_unix, yard

QUICK = "--method nearest-job-next"
PACE = "--methods nearest-job-next --period 9 --rounds 1 --speed 1 --power 5 --rate 1 --e-max 100"
SITES = "id,x,y,capacity,remaining\nc1,0,0,,\ns1,3,4,50,10\n"
ROADS = "from,to,distance\nc1,s1,7\n"
TABLE = "--station-rows 1"
# By this in its report.html, a folder is known as a replay's.
REPLAY = "<title>ceem-mc replay: "
SAVED = Path(__file__).parents[1] / "saved"
needs_full_device = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")


def plan_of(**energy):
    return Plan([Route("c1", list(energy), energy)])


def put(name, text):
    (file := Path(name)).parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)


def files():
    return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


@pytest.fixture(autouse=True)
def _in_folder_with_yard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(yard(), "yard.json")
    write(plan_of(s1=50), "plan.json")


@pytest.fixture
def refused(command):
    """Checks that a command stops before it has an answer, and leaves every file as it was."""

    def check(line, cause="it is also the input"):
        before = files()
        status, out, err = command(line)
        assert (status, out) == (2, "")
        assert cause in err
        assert files() == before

    return check


@pytest.fixture
def full_disk(monkeypatch):
    """Empty files can still be made, so nothing shows until the work is done."""

    def fail(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    return lambda: monkeypatch.setattr(os, "fsync", fail)


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("n", SITES, f"import n {TABLE} -o n"),
        ("n.lp", SITES, f"export n.lp {TABLE} -o n.lp"),
        ("n.svg", SITES, f"solve n.svg {TABLE} --plot n.svg"),
        ("n.csv", SITES, f"solve n.csv {TABLE} -o other.json -o n.csv"),
        ("n.svg", SITES, f"check n.svg plan.json {TABLE} --plot n.svg"),
        ("d.csv", ROADS, f"solve sites.csv {TABLE} --distances d.csv -o d.csv"),
        ("d.lp", ROADS, f"export sites.csv {TABLE} --distances d.lp -o d.lp"),
        ("h", "x,y\n0,0\n", "import one.csv --stations-file h -o h"),
        ("p.csv", "charger,sensor,energy\nc1,s1,50\n", "check yard.json p.csv -o p.csv"),
        ("p.svg", '{"routes": []}', "solve yard.json --start p.svg --plot p.svg"),
        ("k/rounds.csv", SITES, f"simulate k/rounds.csv {TABLE} {PACE} --out k"),
        ("k/survival.png", SITES, f"simulate k/survival.png {TABLE} {PACE} --out k"),
    ],
)
def test_no_command_replaces_what_it_read(refused, name, text, line):
    put("sites.csv", SITES)
    put("one.csv", "x,y,capacity,remaining\n3,4,50,10\n")
    put("k/report.html", REPLAY)
    put(name, text)
    refused(line)


def test_the_files_that_a_study_names_are_guarded(refused):
    put("k/runs.csv", SITES)
    put("k/study.toml", "methods = ['ring']\nfiles = ['*.csv']\nfile_options = {station_rows = 1}")
    shutil.copy(SAVED / "benchmark-2.sqlite", "k/runs.sqlite")
    refused("bench study k/study.toml --out k")
    with pytest.raises(InputError, match="also the input"):
        run_study("k/study.toml", "k")


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("source", "name", "line"),
    [
        ("yard.json", "out.json", "solve yard.json -o out.json"),
        ("yard.json", "in.json", "solve in.json -o k/../yard.json"),
        ("my.py", "out.json", "solve yard.json --method my.py:plan -o out.json"),
        ("my.py", "k/report.html", f"simulate yard.json {PACE} --methods my.py:plan --out k"),
    ],
)
def test_an_input_is_known_under_any_name(refused, link, source, name, line, request):
    if link is os.symlink:
        request.getfixturevalue("needs_links")
    put("my.py", f"# {REPLAY}\ndef plan(instance):\n    return [[0]]\n")
    os.mkdir("k")
    link(os.path.abspath(source), name)
    refused(line)


def test_a_module_that_only_a_worker_imports_is_safe_too(refused, needs_links):
    put("mine.py", "def plan(instance):\n    return [[0]]\n")
    os.symlink("mine.py", "out.json")
    refused("solve yard.json --method mine:plan -o out.json", "the Python source")


@pytest.mark.parametrize(
    ("target", "name", "line"),
    [
        ("a.json", "b.csv", "solve yard.json -o a.json -o b.csv"),
        (".", "here", "check yard.json plan.json -o a.svg --plot here/a.svg"),
        (".", "here", "generate --sensors 2 --chargers 1 -o a.json -o here/a.json"),
        ("a.lp", "b.mps", "export yard.json -o a.lp -o b.mps"),
        ("rounds.csv", "arrivals.csv", f"simulate yard.json {PACE} --out ."),
        ("study.toml", "heuristic.py", "init ."),
    ],
)
def test_two_outputs_may_not_be_one_file(refused, target, name, line, needs_links):
    put("report.html", REPLAY)
    os.symlink(target, name)
    refused(line, "they are the same file")


def test_measurements_go_only_into_a_folder_of_their_own(command, refused, monkeypatch):
    monkeypatch.setitem(catalogue._MEASUREMENTS, "reach", lambda: [{"sensors": 5}])
    put("mine/reach.csv", "my own")
    refused("bench performance reach --out mine", "no folder of measurements")
    assert [command("bench performance reach --out k")[0] for _ in range(2)] == [0, 0]
    os.link("k/reach.csv", "k/scale.csv")
    refused("bench performance reach scale --out k", "they are the same file")


def test_a_program_may_write_over_what_it_read(command):
    assert command("import yard.json")[0] == 0
    write(read("yard.json").replace(e_max=70), "yard.json")
    assert read("yard.json").e_max == 70


@pytest.fixture
def solving(monkeypatch):
    """Makes `solve` answer with so much energy for s1, scored under the flags' rules."""

    def answer(energy):
        def solve(instance, *_, **__):
            return evaluate(instance, plan_of(s1=energy))

        monkeypatch.setattr("ceem_mc.solve", solve)

    return answer


def test_a_start_is_not_replaced_by_no_plan(command):
    before = files()
    status, out, err = command(
        "solve yard.json --start plan.json --e-max 1 -o plan.json -o why.json"
    )
    assert (status, out.split(":")[0]) == (1, "infeasible")
    assert "kept the start plan.json, as there is no new plan" in err
    assert files().items() > before.items()


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
@pytest.mark.parametrize(
    ("old", "new", "flags", "stays"),
    [
        (40, 50, "", 50),
        (50, 40, "", 50),
        # 60 is more than the sensor can take, though it scores better.
        (60, 40, "", 40),
        (40, 60, "", 40),
        # The flags alone make the start break a rule.
        (50, 30, "--e-max 30", 50),
        (50, 40, "--loss printed", 50),
        (50, 25, "--remaining 30", 50),
        # The flags alone allow the new plan.
        (50, 80, "--alpha 2", 50),
        (40, 50, "--e-max 60", 50),
        (60, 80, "--alpha 2", 80),
    ],
)
def test_a_start_is_replaced_only_by_a_plan_that_is_no_worse(
    command, solving, name, old, new, flags, stays
):
    write(net := yard(theta=0), "yard.json")
    write(plan_of(s1=old), name, net)
    solving(new)
    _, out, err = command(f"solve yard.json --start {name} {flags} -o ./{name} --json")
    assert json.loads(out)["charging_energy"] == new
    assert read_plan(name, net) == plan_of(s1=stays)
    assert ("kept the start" in err) == (stays == old)


def test_an_equal_plan_is_no_worse_but_one_that_breaks_more_is():
    net = yard(sensors=[Sensor("s1", 3, 4, 50, 10), Sensor("s2", 3, 4, 50, 40)], theta=1)
    short, overfull = (evaluate(net, plan_of(s1=50, s2=more)) for more in (10, 20))
    assert is_no_worse(short, short)
    assert overfull.efficiency > short.efficiency
    assert not is_no_worse(overfull, short)


@needs_unix
def test_a_start_stays_if_the_instance_s_own_rules_went_down_a_pipe(command, solving):
    reader, writer = os.pipe()
    os.write(writer, Path("yard.json").read_bytes())
    os.close(writer)
    solving(30)
    _, _, err = command(f"solve /dev/fd/{reader} --start plan.json --e-max 30 -o plan.json")
    os.close(reader)
    assert "cannot be read again" in err
    assert read_plan("plan.json", yard()) == plan_of(s1=50)


def test_a_start_that_is_also_the_instance_is_never_replaced(refused):
    put("both.csv", "charger,sensor,x,y,energy\nc1,s1,3,4,50\n")
    flags = "--columns -,id,x,y,- --station 0,0 --capacity 50 --remaining 10"
    refused(f"solve both.csv {flags} --start both.csv -o both.csv")


@pytest.mark.parametrize("ending", [".docx", ".KML", ".xls", ".lp", ".yaml", ".vrp", ".json.gz"])
def test_another_format_is_refused_by_name(refused, ending):
    cause = f"{Path(f'day{ending}').suffix.lower()} is a"
    for line in ("solve yard.json", "import yard.json", "generate --sensors 2 --chargers 1"):
        refused(f"{line} -o fine.json -o day{ending}", cause)
    with pytest.raises(InputError, match=cause):
        write(plan_of(s1=50), f"day{ending}", yard())


@pytest.mark.parametrize("name", ["day", "day.out", "day.tmp", "day.txt", "theta-0.5"])
def test_an_ending_that_names_no_format_gets_json(name):
    write(yard(), name)
    assert json.loads(Path(name).read_text("utf-8")) == yard().to_dict()


def test_each_output_gets_its_own_format(command):
    put("town.csv", "name,lat,lon\ndepot,48.580,7.750\na,48.581,7.752\n")
    flags = "--capacity 50 --remaining 10 -o a.geojson -o b.csv -o c.json -o d.svg"
    assert command(f"solve town.csv {QUICK} {flags}")[0] == 0
    assert command("import yard.json -o e.json -o f.png")[0] == 0
    assert command("export yard.json -o g.lp -o h.mps")[0] == 0
    marks = {"a.geojson": b"FeatureCollection", "b.csv": b"charger,order", "d.svg": b"<svg"}
    marks |= {"c.json": b"ceem-mc-result", "e.json": b"ceem-mc-instance", "f.png": b"\x89PNG"}
    marks |= {"g.lp": b"s.t.", "h.mps": b"ROWS"}
    assert [name for name, mark in marks.items() if mark not in Path(name).read_bytes()] == []
    with pytest.raises(InputError, match="only with its instance"):
        write(plan_of(s1=50), "plan.png")


@needs_full_device
def test_one_failed_output_costs_no_other(command):
    status, out, err = command(f"solve yard.json {QUICK} -o /dev/full -o p.csv")
    assert (status, err) == (2, "error: cannot write /dev/full: No space left on device\n")
    assert "efficiency 0.833333" in out
    assert read_plan("p.csv", yard()) == plan_of(s1=50)


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("check yard.json plan.json -o p.json", "efficiency 0.833333"),
        (f"simulate yard.json {PACE} --out k", "Replay of 1 rounds"),
        ("validate idle.py:plan --cases 0 --rules default", "breaks-empty"),
        ("bench report .", "Ranking"),
        ("bench performance reach --out k", "reach: sensors 5"),
    ],
)
def test_on_a_full_disk_the_answer_is_still_printed(command, full_disk, monkeypatch, line, answer):
    put("idle.py", "def plan(instance):\n    return []\n")
    shutil.copy(SAVED / "benchmark-2.sqlite", "runs.sqlite")
    monkeypatch.setitem(catalogue._MEASUREMENTS, "reach", lambda: [{"sensors": 5}])
    monkeypatch.setattr("ceem_mc.validation.trial.trial_cases", lambda *_: [yard()])
    full_disk()
    status, out, err = command(line)
    assert status == 2
    assert answer in out
    assert "No space left on device" in err
    assert "wrote" not in (out + err).lower()


def test_a_program_gets_the_replay_that_could_not_be_written(full_disk):
    full_disk()
    with pytest.raises(InputError, match="No space") as raised:
        simulate(yard(), "ring", period=9, rounds=2, speed=1, power=5, rate=1, out="k")
    assert len(raised.value.result.methods["ring"].rounds) == 2


@needs_full_device
@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("check yard.json plan.json -o p.csv", "efficiency 0.833333"),
        ("generate --sensors 2 --chargers 1", "ceem-mc-instance"),
        ("--help", ""),
    ],
)
def test_a_full_standard_output_is_a_clear_error(line, answer):
    command = [sys.executable, "-m", "ceem_mc", *line.split()]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert answer in done.stderr
    assert done.stderr.endswith("output: No space left on device\n")
    assert Path("p.csv").exists() == ("p.csv" in line)


@needs_full_device
def test_a_full_standard_error_stops_nothing():
    put("sites.csv", SITES)
    command = [sys.executable, "-m", "ceem_mc", "import", "sites.csv", *TABLE.split()]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=full)
    assert (done.returncode, len(json.loads(done.stdout)["sensors"])) == (0, 1)


def test_another_release_is_measured_on_a_file_that_it_can_read(tmp_path):
    released = json.loads((Path(__file__).parents[1] / "saved" / "instance-3.json").read_text())
    file = Release("other", "python").file_of(instance := generate(6, 2), tmp_path)
    assert json.loads(file.read_text())["version"] == released["version"]
    assert read(file) == instance
