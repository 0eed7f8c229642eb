"""How a mixed fleet is shown, on a day worked by hand. Lengths are in m and energies in J.

The van goes 300 east at 10 m/s, gives 100 at 10 W, and is home at 70 s. The glider goes 400 north
at 20 m/s and 300 east, gives 40 at 2 W each time, and is done at 75 s. The drone stays home.
"""

import csv
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from matplotlib.collections import LineCollection

from ceem_mc import Charger, Instance, Rules, Sensor, Timing, evaluate, plot, write
from ceem_mc.benchmarks import run_study
from ceem_mc.cards import card
from ceem_mc.cli.summary import summary

from browser import seen_in_browser

VAN = Charger("van", 0, 0, launch=50)
DRONE = Charger("drone", 0, 0, e_max=90, beta=0.1, speed=20, power=2, period=80, range=900)
GLIDER = replace(DRONE, id="glider", returns=False)
DAY = Instance(
    sensors=[
        Sensor("east", 300, 0, 200, 50),
        Sensor("north", 0, 400, 200, 50, rate=0.5),
        Sensor("far", 300, 400, 200, 50),
    ],
    chargers=[VAN, DRONE, GLIDER],
    e_max=500,
    e_low=0,
    alpha=1,
    beta=2,
    timing=Timing(speed=10, power=10, period=100, horizon=10),
    crs="+proj=aeqd +lat_0=52 +lon_0=5 +datum=WGS84 +units=m",
    units="m,J",
)
PLAN = [
    {"charger": "van", "path": ["east"], "energy": {"east": 100}},
    {"charger": "glider", "path": ["north", "far"], "energy": {"north": 40, "far": 40}},
]
# Every leg takes 7 s.
BY_TABLE = DAY.replace(
    chargers=[VAN, replace(GLIDER, speed=None)],
    durations=[[7 * (row != column) for column in range(5)] for row in range(5)],
)
CROWD = DAY.replace(chargers=[*(replace(VAN, id=f"spare{n}") for n in range(98)), VAN, GLIDER])


@pytest.fixture
def written(tmp_path):
    def text(ending, instance=DAY, plan=PLAN):
        write(evaluate(instance, plan), path := tmp_path / f"day{ending}", instance)
        return path.read_text("utf-8-sig")

    return text


def test_the_summary_has_each_chargers_own():
    assert summary(DAY, evaluate(DAY, PLAN)).splitlines()[2:-1] == [
        "timing: horizon 10 s",
        "fleet: 2 of 3 chargers go out",
        "  van: e_max 500 J, beta 2000 J/km, speed 10 m/s, power 10 W, period 100 s, launch 50 J",
        "  drone: e_max 90 J, beta 100 J/km, speed 20 m/s, power 2 W, period 80 s, range 900 m",
        "  glider: e_max 90 J, beta 100 J/km, speed 20 m/s, power 2 W, period 80 s, range 900 m, "
        "does not return",
        "charging 180 J, moving 1320 J (distance 1300 m)",
        "  van: charging 100 J, moving 1250 J, distance 600 m, home at 70 s, east",
        "  glider: charging 80 J, moving 70 J, distance 700 m, done at 75 s, north > far",
        "  staying home: drone",
    ]


def test_each_floor_is_the_chargers_own():
    floored = DAY.replace(theta=0.1)
    said = summary(floored, evaluate(floored, PLAN))
    assert re.findall(r"floor (\d+) J", said) == ["50", "9", "9"]


def test_the_page_has_a_sheet_for_each_that_goes_out(written, tmp_path):
    probe = """const all = (css) => [...document.querySelectorAll(css)].map((n) => n.innerText);
    const seen = [all("#fleet tbody tr"), all("section"), document.body.innerText];"""
    fleet, (van, glider), text = seen_in_browser(written(".html"), probe, tmp_path)
    assert [row.split("\t")[:2] for row in fleet] == [
        ["van", "none"],
        ["none", "drone"],
        ["glider", "none"],
    ]
    assert "travel 1.3 km. They leave at time 0, and the last is done at 75 s" in text
    for words in ("Travel 600 m", "500 J to give", "10 m/s", "back by 100 s", "station\t300 m"):
        assert words in van
    for words in ("Travel 700 m", "range is 900 m", "at 2 W", "done by 80 s", "done at 75 s"):
        assert words in glider
    assert "back" not in glider


def test_levels_follow_the_chargers_own_power(written):
    """North loses 10 J on the way, and 10 J more in the 20 s of its charging."""
    north = list(csv.DictReader(written(".csv").splitlines()))[1]
    names = ("arrival", "departure", "level_before (J)", "level_after (J)")
    assert [float(north[name]) for name in names] == [20, 40, 40, 70]


@pytest.mark.parametrize("travel", ["tour", "star"])
def test_gpx_ends_an_open_route_at_its_last_stop(written, travel):
    fleet = [VAN, Charger("glider", 0, 0, returns=False)]
    instance = DAY.replace(chargers=fleet, timing=None, rules=Rules(travel=travel))
    routes = ElementTree.fromstring(written(".gpx", instance)).findall("{*}rte")
    assert [[name.text for name in route.findall("{*}rtept/{*}name")] for route in routes] == [
        ["van", "east", "van"],
        ["glider", "north", *["glider"] * (travel == "star"), "far"],
    ]


def test_geojson_has_no_leg_home_for_an_open_route(written):
    shapes = [each["geometry"] for each in json.loads(written(".geojson"))["features"]]
    van, glider = (each["coordinates"] for each in shapes if each["type"] == "LineString")
    assert (len(van), van[0] == van[-1]) == (3, True)
    assert (len(glider), glider[0] == glider[-1]) == (3, False)


def test_the_picture_has_open_routes_and_a_period_for_each():
    chart, timeline = plot(DAY, PLAN).axes
    drawn = [each for each in chart.collections if isinstance(each, LineCollection)]
    assert [each.get_segments()[0].tolist() for each in drawn] == [
        [[0, 0], [300, 0], [0, 0]],
        [[0, 0], [0, 400], [300, 400]],
    ]
    assert {"van", "glider"} <= {text.get_text() for text in chart.texts}
    assert [label.get_text() for label in timeline.get_yticklabels()] == ["van", "glider"]
    periods = [line.get_xdata()[0] for line in timeline.lines if line.get_label() == "_period"]
    assert periods == [100, 80]


def test_no_speed_is_claimed_beside_durations(written):
    said, page = summary(BY_TABLE, evaluate(BY_TABLE, PLAN)), written(".html", BY_TABLE)
    assert "home at 24 s" in said
    assert "done at 54 s" in said
    assert "Times are those of the table of durations" in page
    for text in (said, page, card(BY_TABLE)):
        assert not re.search("speed| m/s", re.sub(r'src="[^"]*"', "", text))


def test_a_crowd_of_idle_chargers_hides_none_that_works(written):
    idle = [{"charger": each.id, "path": [], "energy": {}} for each in CROWD.chargers[:98]]
    result = evaluate(CROWD, idle + PLAN)
    said = summary(CROWD, result)
    assert "spare0 and 98 like it (1 out)" in said
    assert "staying home: spare0, spare1, spare2, spare3, spare4 and 93 more" in said
    assert len(said.splitlines()) < 12
    assert written(".html", CROWD).count("<section") == 2
    assert "north &gt; far" in card(result)


def test_a_plan_in_which_none_goes_out_is_still_shown(written):
    assert "0 of 3 chargers go out" in written(".html", plan=[])


def test_cards_name_no_value_that_is_not_every_chargers():
    shown = card(DAY)
    assert "range 900 m, does not return" in shown
    assert not re.search(">(e_max|beta)</th>", shown)
    assert "done at, s" in card(evaluate(DAY, PLAN))


@pytest.mark.parametrize(
    ("instance", "flag", "words"),
    [
        (DAY, "--period 200", "--period does not replace the own period of drone, glider"),
        (DAY.replace(chargers=[GLIDER]), "--power 1W", "--power applies to no charger"),
        (BY_TABLE, "--speed 1m/s", "--speed changes no time"),
    ],
)
def test_a_flag_leaves_a_chargers_own_and_says_so(command, tmp_path, instance, flag, words):
    write(instance, "day.json")
    (tmp_path / "plan.json").write_text(json.dumps({"routes": PLAN[1:]}))
    status, printed, errors = command(f"check day.json plan.json {flag}")
    assert (status, errors.count(words)) == (0, 1)
    assert f"done at {54 if instance.durations else 75} s" in printed


def test_the_instance_browser_draws_no_leg_home(tmp_path):
    fleet = [Charger("drone", 0, 0, range=10), VAN, Charger("glider", 0, 0, returns=False)]
    study = {
        "methods": {"given": lambda instance: [[], [0], [1, 2]]},
        "instances": [DAY.replace(chargers=fleet, timing=None, name="day")],
    }
    page = (run_study(study, tmp_path / "study", jobs=1).folder / "report.html").read_text("utf-8")
    probe = """const seen = [byId("about").textContent, ...[...byId("run-map")
      .querySelectorAll(".route")].map((path) => path.getAttribute("d").split("L").length - 1)];"""
    about, *legs = seen_in_browser(page, probe, tmp_path)
    assert legs == [2, 2]
    assert "glider: e_max 500 J, does not return" in about
