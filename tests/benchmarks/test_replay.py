import csv
import gc
import itertools
import json
import math
import random
from pathlib import Path

import numpy as np
import pytest

from ceem_mc import InputError, Plan, Route, Rules, Sensor, Timing, generate, read, simulate, write
from ceem_mc.benchmarks.replay import report
from ceem_mc.benchmarks.replay.summary import deaths_table, remarks
from ceem_mc.problem import distances, frame

from support import yard

PACE = {"period": 200, "rounds": 2, "speed": 1, "power": 25}


def worked(**changes):
    sensor = Sensor("s1", 30, 40, 100, 10, rate=0.5)
    return yard(sensors=[sensor], e_max=1000, theta=0).replace(**changes)


def life(instance, method="exact", **changes):
    (only,) = simulate(instance, method, **PACE | changes).methods.values()
    return only


def test_the_worked_case():
    """Dead at 20 s and reached at 50; it holds 15 at 200, dies at 230 and is reached at 250."""
    found = life(worked())
    assert found.deaths == (("s1", 20, 50), ("s1", pytest.approx(230), 250))
    assert (found.sensors_died, found.first_death, found.seconds) == (1, 20, 400)
    assert found.dead_seconds == pytest.approx(50)
    assert found.efficiency == pytest.approx(218.75 / 418.75)
    assert found.rounds[0].arrivals == (("c1", "s1", 50, 54.5, 112.5, 0),)
    assert found.living() == ([0, 20, 50, pytest.approx(230), 250, 400], [1, 0, 1, 0, 1, 1])


def test_a_round_waits_for_the_last_charger():
    first, second = life(worked(), period=60).rounds
    assert first.home == first.end == second.start == 104.5


def test_deaths_are_compared_over_one_span():
    """Idle chargers end two rounds at 120 s. The others' first lasts 104.5 s, and s1 dies at 20."""
    lives = simulate(worked(), {"idle": lambda _: [[]], "busy": fill}, **PACE | {"period": 60})
    idle, busy = lives.methods.values()
    assert (idle.seconds, idle.dead_seconds) == (120, 100)
    assert (busy.seconds, busy.dead_seconds) == (120, 30)
    assert busy.rounds[-1].end > 200


def test_a_death_after_the_span_does_not_count():
    """The long way round takes 400 s, and s2 dies at 300 s."""
    pair = worked(sensors=[Sensor("s1", 200, 0, 100, 90, rate=0), DOOMED[1]])
    methods = {"home": lambda _: [[]], "far": lambda _: [[0]]}
    far = simulate(pair, methods, **PACE | {"rounds": 1}).methods["far"]
    assert (far.sensors_died, far.first_death, far.rounds[0].dead) == (0, None, ("s2",))


TABLE = "id,x,y,capacity,remaining,rate\ndepot,0,0,,,\ns1,3,4,100,{0},0.05\ns2,6,8,100,{0},0.05\n"
SLOW = "--period 1000 --rounds 4 --speed 1 --power 1 --rate 0.05 --methods exact --json"


@pytest.mark.parametrize("level", [100, 99, 60])
def test_an_e_max_from_the_first_moments_demand_is_asked_for(command, level):
    Path("t.csv").write_text(TABLE.format(level))
    Path("t.json").write_text(command("import t.csv")[1])
    for file in ("t.csv", "t.json"):
        status, _, said = command(f"simulate {file} {SLOW}")
        assert (status, "with --e-max" in said) == (2, True)
    given = json.loads(command(f"simulate t.csv {SLOW} --e-max 500")[1])
    assert given["methods"]["exact"]["sensors_died"] == 0
    with pytest.raises(InputError, match="--e-max"):
        life(read("t.csv"), rate=0.05)
    assert life(read("t.csv"), rate=0.05, e_max=read("t.csv").e_max).rounds


def test_a_theta_of_auto_is_each_rounds_own(tmp_path):
    """The first round fills both. By the second, they lack about 50 each."""
    (tmp_path / "t.csv").write_text(TABLE.format(99))
    for theta, second in (("auto", 0.9 * 1.25 * 100 / 500), (0.001, 0.001)):
        network = read(tmp_path / "t.csv", e_max=500, theta=theta)
        played = life(network, lambda _: [[0, 1]], rate=0.05, period=1000).rounds[1]
        assert played.instance.theta == pytest.approx(second)


def test_a_sensor_that_is_reached_as_it_empties_does_not_die():
    found = life(worked(sensors=[Sensor("s1", 30, 40, 100, 5, rate=0.1)]), rounds=1)
    assert (found.deaths, found.first_death) == ((), None)


def test_rules_are_eased_in_order_and_the_round_says_so():
    asked = []

    def shy(instance):
        asked.append((round(instance.theta, 6), instance.rules.rescue))
        return None if instance.rules.rescue else [[0]]

    (played,) = life(worked(theta=0.5), shy, rounds=1).rounds
    assert asked == [(0.10125, True), (0, True), (0, False)]
    assert (played.asked, played.flown) == ("no floor or rescue", True)


@pytest.mark.parametrize(("energy", "flown"), [(1, True), (500, False)])
def test_only_a_broken_floor_or_rescue_is_flown(energy, flown):
    found = life(worked(theta=0.1), lambda _: Plan([Route("c1", ["s1"], {"s1": energy})]))
    assert [each.flown for each in found.rounds] == [flown, flown]
    if not flown:
        assert "breaks capacity" in found.rounds[0].why
        assert (found.efficiency, found.deaths) == (0, (("s1", 20, 400),))


@pytest.mark.parametrize(
    ("instance", "changes", "cause"),
    [
        (worked(), {"period": None, "power": None}, "needs --period .*, --power "),
        (worked(), {"speed": 0}, "speed must be above 0"),
        (worked(rules=Rules(travel="star")), {}, "no path to fly"),
        (yard(), {}, "no rate; give --rate"),
        (worked(), {"method": "ring,ring"}, "listed twice"),
        (worked(), {"objective": "deaths"}, "needs --horizon"),
        (worked(), {"service": -1}, "service must not be negative"),
        (worked(), {"revival": "no"}, "True or False"),
        (worked(timing=Timing(period=9)), {"power": None}, "needs --power"),
        # It is not threatened in the first round, but may be in a later one.
        (worked(), {"horizon": 10, "power": 0.6}, "s1 would drain while it is charged"),
    ],
)
def test_bad_requests_are_refused_by_name(instance, changes, cause):
    with pytest.raises(InputError, match=cause):
        life(instance, **changes)


def fill(instance):
    """Every sensor in turn, whatever the time."""
    rooms = {s.id: 1.25 * (s.capacity - s.remaining) for s in instance.sensors}
    return Plan([Route("c1", list(rooms), rooms)])


def test_the_instance_gives_the_pace_and_service_delays_charging():
    timed = worked(timing=Timing(speed=2, power=25, period=200, service=7))
    (found,) = simulate(timed, fill, rounds=1).methods.values()
    assert (found.deaths, found.seconds) == ((("s1", 20, 32),), 200)
    assert found.rounds[0].arrivals == (("c1", "s1", 25, 36.5, 112.5, 0),)
    own = worked(sensors=[Sensor("s1", 30, 40, 100, 10, rate=0.5, service=1)])
    assert life(own, fill, service=7).deaths[0] == ("s1", 20, 51)


@pytest.mark.parametrize(
    ("instance", "changes", "timing"),
    [
        (worked(), {"service": 3}, None),
        (worked(), {"horizon": 400}, Timing(power=25, period=200, horizon=400)),
        (worked(timing=Timing(period=50)), {}, Timing(power=25, period=200)),
        (worked(), {"objective": "makespan"}, Timing(power=25)),
    ],
)
def test_the_timing_that_a_round_is_planned_with(instance, changes, timing):
    assert life(instance, fill, **changes).rounds[0].instance.timing == timing


def test_each_direction_takes_its_own_time():
    (played,) = life(worked(distances=[[0, 70], [10, 0]]), fill, rounds=1).rounds
    assert (played.arrivals[0].arrival, played.home) == (10, 10 + 4.5 + 70)


def test_a_late_plan_is_flown():
    played = life(worked(), fill, period=60, horizon=120).rounds[0]
    assert {each.rule for each in played.result.violations} == {"period", "deadline"}
    assert (played.flown, played.end) == (True, 104.5)


DOOMED = [Sensor("s1", 30, 40, 100, 10, rate=0.5), Sensor("s2", 30, 0, 100, 60, rate=0.2)]


def test_the_last_resort_is_the_fewest_deaths():
    """s1 dies at 20 s, and is 50 away. s2 would die at 300 s."""
    found = life(worked(sensors=DOOMED), horizon=400, rounds=3)
    assert (found.rounds[0].asked, found.rounds[0].result.dead) == ("fewest deaths", ("s1",))
    assert {death.sensor for death in found.deaths} == {"s1"}


@pytest.mark.parametrize(("horizon", "is_named"), [(200, False), (201, True)])
def test_a_sensor_that_cannot_last_the_horizon_is_named(horizon, is_named):
    """It holds 100, and uses 0.5 a second."""
    said = " ".join(remarks(simulate(worked(), "exact", **PACE, horizon=horizon)))
    assert ("s1 cannot last the horizon" in said and "can last 200 s" in said) == is_named


def test_a_battery_that_is_too_small_for_the_horizon_is_filled_in_time():
    """s2 lasts 333 s of the 400, and dies at 60 s unless the charger goes there first."""
    sensors = [Sensor("s1", -5, 0, 1000, 10, rate=0), Sensor("s2", 56, 0, 100, 18, rate=0.3)]
    found = life(worked(sensors=sensors, e_low=0), horizon=400, rounds=4)
    assert {each.asked for each in found.rounds} == {"small batteries filled"}
    assert found.rounds[0].arrivals[0][1:3] == ("s2", 56)
    assert found.deaths == ()


def test_a_small_battery_is_also_filled_under_the_objective_deaths():
    sensors = [Sensor("s1", -5, 0, 1000, 10, rate=0), Sensor("s2", 56, 0, 100, 18, rate=0.3)]
    found = life(worked(sensors=sensors, e_low=0), horizon=400, rounds=4, objective="deaths")
    assert found.deaths == ()


def test_without_revival_the_dead_get_nothing_and_are_left_out():
    """The charger passes s1 at 50 s, is at s2 at 90 s, and spends 50 there in 2 s."""
    rows = [[0, 40, 50], [40, 0, 30], [50, 30, 0]]
    found = life(worked(sensors=DOOMED, distances=rows), fill, revival=False)
    first, second = found.rounds
    assert first.arrivals == (("c1", "s1", 50, 50, 0, 0), ("c1", "s2", 90, 92, 50, 42))
    assert (first.charging_energy, first.home) == (50, 122)
    assert ([sensor.id for sensor in second.instance.sensors], second.moving_energy) == (["s2"], 60)
    assert found.deaths == (("s1", 20, 400),)


def test_rounds_share_one_table_and_its_shortest_paths(monkeypatch):
    """A sensor dies in each round, so each round has a table of its own while it is planned."""
    sensors = [Sensor(f"s{i}", i, 0, 100, 10 * i - 5, rate=0.05) for i in range(1, 10)]
    roads = np.random.default_rng(0).uniform(1, 9, (10, 10)) * (1 - np.eye(10))
    searches, search = [], distances.shortest_paths
    for module in (distances, frame):
        monkeypatch.setattr(module, "shortest_paths", lambda m: searches.append(1) or search(m))

    def tables():
        gc.collect()
        return sum(type(each) is distances.DistanceMatrix for each in gc.get_objects())

    network = worked(sensors=sensors, distances=roads)
    before = tables()
    found = life(network, lambda now: [[len(now.sensors) - 1]], revival=False, rounds=8)
    assert tables() - before <= 2
    assert [len(each.instance.sensors) for each in found.rounds] == list(range(9, 1, -1))
    # One for the legs, and one for the symmetric metric of bounds.
    assert len(searches) == 2


def test_the_table_of_the_dead_sums_each_sensors_spells():
    table = deaths_table(simulate(worked(), {"m": fill}, **PACE))
    assert table.frame.to_numpy().tolist() == [["m", "s1", 20, 2, pytest.approx(50)]]


def test_the_chargers_stay_home_once_all_are_dead_for_good(tmp_path):
    found = life(worked(), fill, revival=False, out=tmp_path)
    assert (found.efficiency, found.rounds[1].why) == (0, "no plan: all are dead")
    assert "dead for good" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("late", "died"), [(1e-5, 0), (1e-3, 1)])
def test_a_sensor_that_the_evaluator_counts_as_saved_does_not_die(late, died):
    """Times hold within 1e-6 × 50 s, and 1e-3 of energy at a power of 25."""
    instance = worked(sensors=[Sensor("s1", 30, 40, 100, (50 - late) / 10, rate=0.1)])
    found = life(instance, fill, horizon=400, rounds=1, revival=False)
    assert found.sensors_died == len(found.rounds[0].result.dead) == died


def stepped(instance, plans, period, speed, power, step):
    """In small steps: the levels, dead seconds, end, and the energy used and stored."""
    at = {s.id: (s.x, s.y, s.z) for s in instance.sensors} | {
        c.id: (c.x, c.y, 0) for c in instance.chargers
    }
    ids = [s.id for s in instance.sensors]
    level, rate = np.array([(s.remaining, s.rate) for s in instance.sensors]).T
    dead = clock = used = stored = 0.0
    for plan in plans:
        windows, length = np.zeros((2, len(ids))), period
        for route in plan.routes:
            time, done = 0.0, set()
            for one, other in itertools.pairwise([route.charger, *route.path, route.charger]):
                time += math.dist(at[one], at[other]) / speed
                if other in route.energy and other not in done:
                    windows[:, ids.index(other)] = time, time + route.energy[other] / power
                    time += route.energy[other] / power
                    done.add(other)
            length = max(length, time)
        for begin, end in itertools.pairwise(np.linspace(0, length, round(length / step))):
            charged = np.clip(windows[1], begin, end) - np.clip(windows[0], begin, end)
            gain = charged * power / instance.loss_factor
            drain = np.minimum(rate * (end - begin), level + gain)
            level = level + gain - drain
            dead += (end - begin) * np.count_nonzero(level <= 0)
            used, stored = used + drain.sum(), stored + gain.sum()
        clock += length
    return level, dead, clock, used, stored


@pytest.mark.parametrize("seed", range(6))
def test_the_replay_agrees_with_small_steps_and_conserves_energy(seed):
    rng = random.Random(seed)
    rules = Rules(loss=rng.choice(["charger", "printed"]))
    instance = generate(7, 2, seed, rules=rules, height=8, rates=(0, rng.choice([0.4, 1.2])))
    # A power of 1 is below the highest rates, so some sensors sink while they are charged.
    pace = {
        "period": rng.choice([20, 90]),
        "speed": rng.uniform(0.8, 2),
        "power": rng.choice([1, 9]),
    }
    found = life(instance, ("eight", "lowest-energy-first", "exact")[seed % 3], rounds=3, **pace)
    plans = [each.result.plan if each.flown else Plan() for each in found.rounds]
    levels, dead, end, used, stored = stepped(instance, plans, **pace, step=0.04)
    assert found.seconds == pytest.approx(end)
    assert found.levels == pytest.approx(levels, abs=0.06)
    assert found.dead_seconds == pytest.approx(dead, abs=0.08 * (1 + len(found.deaths)))
    spent = sum(each.charging_energy for each in found.rounds)
    assert stored == pytest.approx(spent / instance.loss_factor)
    rates = {sensor.id: sensor.rate for sensor in instance.sensors}
    if pace["power"] / instance.loss_factor > max(rates.values()):
        used = sum(rates.values()) * end - sum(rates[i] * (b - a) for i, a, b in found.deaths)
    before = sum(sensor.remaining for sensor in instance.sensors)
    assert sum(found.levels) == pytest.approx(
        before + stored - used, abs=1e-6 if pace["power"] > 1 else 0.3
    )


def test_ctrl_c_keeps_the_finished_rounds():
    def stop(name, played):
        raise KeyboardInterrupt

    replay = simulate(worked(), "exact,ring", **PACE, on_round=stop)
    assert replay.interrupted
    assert {name: len(each.rounds) for name, each in replay.methods.items()} == {"exact": 1}


def test_the_command_writes_json_csv_and_a_page_in_which_text_stays_text(command, tmp_path):
    write(
        worked(name="<b>$x", sensors=[Sensor("=1", 30, 40, 100, 10, rate=0.5)]), tmp_path / "i.json"
    )
    (tmp_path / "mine.py").write_text("def plan(instance):\n    return [[0]]\n")
    flags = " ".join(f"--{name}={value}" for name, value in PACE.items())
    _, out, said = command(
        f"simulate i.json --methods exact,<i>=mine.py:plan {flags} --json --out o"
    )
    for each in json.loads(out)["methods"].values():
        assert (each["dead_seconds"], len(each["rounds"])) == (pytest.approx(50), 2)
    assert "round 2 of 2" in said
    with (tmp_path / "o" / "arrivals.csv").open() as file:
        rows = [(row["sensor"], float(row["arrival"])) for row in csv.DictReader(file)]
    assert rows == [("'=1", 50), ("'=1", 250)] * 2
    page = (tmp_path / "o" / "report.html").read_text("utf-8")
    assert "&lt;b&gt;$x" in page
    assert "<i>" not in page


@pytest.mark.parametrize("name", ["report.html", "rounds.csv"])
def test_a_folder_with_the_users_own_files_is_refused(tmp_path, name):
    (tmp_path / name).write_text("method,round,start,home,end,")
    with pytest.raises(InputError, match="new or empty folder"):
        life(worked(), fill, out=tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["method,round,start,home,end,"]


def test_a_long_replay_replaces_a_short_one_and_draws_few_maps(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "rendered", lambda *_: b"")
    for rounds, maps in ((1, 1), (50, 8)):
        life(worked(), fill, rounds=rounds, out=tmp_path)
        assert (tmp_path / "report.html").read_text("utf-8").count("The routes of round") == maps
