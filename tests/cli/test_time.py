"""Timing and objectives as flags, in words and in pictures, on the worked case."""

import json

import pytest

from ceem_mc import Route, Sensor, Timing, evaluate, plot, read, solve, write
from ceem_mc.cli.summary import summary
from ceem_mc.plots.captions import progress_line
from ceem_mc.problem.result import Moment

from support import yard
from timed import worked_case

TABLE = """id,x,y,capacity,remaining,rate,service
depot,0,0,,,,
a,10,0,100,20,0,0
b,10,10,100,6,0.2,0
c,0,-30,100,10,0.1,3
"""
TIMING = "--speed 1 --power 2 --period 200 --horizon 200"
BOTH = [Route("c1", ["b", "c"], {"b": 34, "c": 10})]
ONLY_B = [Route("c1", ["b"], {"b": 34})]


@pytest.fixture
def command(command, tmp_path):
    write(worked_case(), "timed.json")
    write(worked_case().replace(timing=None), "plain.json")
    write(evaluate(worked_case(), BOTH), "plan.json")
    (tmp_path / "net.csv").write_text(TABLE)
    return command


@pytest.mark.parametrize(
    "start",
    ["import plain.json", "import net.csv", "generate --sensors 3 --chargers 1 --rates 0,1"],
)
def test_flags_become_keys(command, start):
    written = json.loads(command(f"{start} {TIMING} --service 4 --objective charge")[1])
    assert written["timing"] == {"power": 2, "period": 200, "horizon": 200, "service": 4}
    assert (written["version"], written["objective"]) == (4, "charge")
    assert all("rate" in sensor for sensor in written["sensors"][1:])


def test_a_service_column_is_read(command):
    assert [sensor.service for sensor in read("net.csv", speed=1).sensors] == [0, 0, 3]


def test_a_flag_changes_one_key_of_a_file(command):
    assert read("timed.json", period=90) == worked_case(period=90)
    assert read("timed.json", e_max=500) == worked_case().replace(e_max=500)


def test_solve_speaks_in_the_objectives_terms(command):
    status, said, _ = command(f"solve plain.json {TIMING} --objective makespan")
    assert (status, said.split(" (")[0]) == (0, "optimal: makespan 107.3732 s")
    assert "home at 107.373 s, b > c\ndead, of 2 threatened sensors: none" in said


def test_check_judges_by_the_flags(command):
    status, said, _ = command("check timed.json plan.json --period 100")
    assert (status, "breaks period: c1 is home at 107.373 s" in said) == (1, True)
    result = json.loads(
        command("check timed.json plan.json --service 20 --objective deaths --json")[1]
    )
    assert (result["value"], result["dead"]) == (2, ["b", "c"])


def test_export_takes_the_flags(command, tmp_path):
    assert command(f"export plain.json {TIMING} --objective travel -o flags.lp")[0] == 0
    write(worked_case(objective="travel"), "keys.json")
    command("export keys.json -o keys.lp")
    assert (tmp_path / "flags.lp").read_text() == (tmp_path / "keys.lp").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve timed.json --power 0.2", "sensor b would drain while it is charged"),
        ("solve timed.json --rules printed", "star travel has no path"),
        ("generate --sensors 3 --chargers 1 --travel star --period 9", "star travel has no path"),
        ("import net.csv --period 0", "period must be above 0"),
        ("check plain.json plan.json --service -1", "service must not be negative"),
        ("export plain.json --speed nan -o m.lp", "speed must be a finite"),
        ("simulate plain.json --period 9 --power 1 --horizon 9 --rounds 1", "needs --speed"),
    ],
)
def test_contradictory_timing_is_refused(command, line, cause):
    status, said, remarks = command(line)
    assert (status, said) == (2, "")
    assert cause in remarks


def test_counting_deaths_without_a_threat_is_refused(command):
    status, _, errors = command("generate --sensors 3 --chargers 1 --objective deaths")
    assert status == 2
    assert "deaths needs --horizon" in errors


def test_simulate_takes_its_pace_from_the_file(command):
    line = "simulate timed.json --rate 0.05 --rounds 1 --methods lowest-energy-first --json"
    replay = json.loads(command(f"{line} --service 2 --no-revival")[1])
    keys = ("period", "speed", "power", "horizon", "service", "revival")
    assert [replay[key] for key in keys] == [200, 1, 2, 200, 2, False]


@pytest.mark.parametrize(
    ("objective", "plan", "bound", "words"),
    [
        ("travel", BOTH, 80.00000009, "travel 85.37319, at most 6.717% above optimal; bound 80\n"),
        ("charge", BOTH, 87.99999, "charge 44, at most 50% below optimal; bound 87.99999\n"),
        ("charge", BOTH, 50.0000001, "bound 50.00001\n"),
        ("deaths", ONLY_B, 0, "deaths 1, at most 1 above optimal; bound 0\n"),
        ("deaths", ONLY_B, None, "dead, of 2 threatened sensors: c"),
    ],
)
def test_a_printed_bound_is_rounded_outwards(objective, plan, bound, words):
    instance = worked_case(objective=objective)
    assert words in summary(instance, evaluate(instance, plan).replace(value_bound=bound))


@pytest.mark.parametrize(
    ("objective", "value", "bound", "words"),
    [
        ("deaths", 0, 0, "3 s  deaths 0  bound 0"),
        ("makespan", 110, 100, "3 s  makespan 110 s  bound 100 s  gap 10.00%"),
        ("travel", None, 5, "3 s  no plan yet  bound 5"),
    ],
)
def test_the_live_line(objective, value, bound, words):
    assert progress_line(Moment(1, 0.5, None, value, bound), 3, objective) == words


def drawn(axes, label):
    (artist,) = (each for each in axes.get_children() if each.get_label() == f"_{label}")
    return artist


def test_a_picture_has_the_dead_and_a_timeline():
    """b is reached at 14.14 s, served for 3 s, and charged for 17 s. c is left to die."""
    chart, timeline = plot(worked_case(objective="deaths", service=3), ONLY_B).axes
    assert chart.get_title() == "feasible, deaths 1"
    assert drawn(chart, "dead").get_xydata().tolist() == [[0, -30]]
    for label, span in (("service", (14.142, 17.142)), ("charging", (17.142, 34.142))):
        (bar,) = drawn(timeline, label).get_paths()
        assert bar.get_extents().intervalx == pytest.approx(span, abs=1e-3)
    assert drawn(timeline, "deadline, saved").get_xdata() == pytest.approx([30])
    assert drawn(timeline, "deadline, dead").get_xydata().tolist() == [[100, 1]]
    assert [each.get_text() for each in timeline.get_yticklabels()] == ["c1", "not visited"]
    assert timeline.get_xlabel() == "seconds; beyond the axis: the period of 200 s"
    assert drawn(plot(worked_case(), BOTH).axes[1], "period").get_xdata() == [200, 200]


def test_only_a_timed_plan_has_a_timeline(tmp_path):
    odd = yard(sensors=[Sensor("$\\frac{$", 3, 4, 50, 10, rate=1)], timing=Timing(horizon=20))
    plan = [Route("c1", [odd.sensors[0].id])]
    assert len(plot(odd, plan, tmp_path / "odd.png").axes) == 2
    assert len(plot(odd).axes) == len(plot(odd.replace(timing=None), plan).axes) == 1


def test_a_picture_calls_a_plan_optimal_only_for_its_own_problem():
    best = solve(yard(), "exact")
    assert plot(yard(), best).axes[0].get_title() == "yard  exact: optimal, efficiency 0.8333"
    assert plot(yard(beta=2), best).axes[0].get_title() == "yard  feasible, efficiency 0.7143"
    assert plot(yard(theta=0), best).axes[0].get_title() == "yard  feasible, efficiency 0.8333"
