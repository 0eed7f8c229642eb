"""What someone at a prompt or in a notebook does."""

import copy
import dataclasses
import json

import pandas as pd
import pytest
from matplotlib.figure import Figure

import ceem_mc
from ceem_mc import InputError, Sensor, evaluate, generate, plot, read, solve

from subsets import subset_optimum
from support import yard

NET = generate(10, 2, 4)


@pytest.mark.parametrize("method", ["exact", "dinkelbach", "search", "ring+repair"])
def test_the_history_closes_in_on_the_result(method):
    seen, options = [], {"iterations": 5000} if method == "search" else {}
    result, optimum = solve(NET, method, on_progress=seen.append, **options), subset_optimum(NET)
    history = pd.DataFrame(result.history).astype(float)
    assert tuple(seen) == result.history
    assert result.history[-1][1:3] == (result.efficiency, result.bound)
    assert history.seconds.is_monotonic_increasing
    assert history.efficiency.dropna().is_monotonic_increasing
    assert not (history.efficiency > optimum + 1e-9).any()
    assert not (history.bound < optimum - 1e-9).any()


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(NET, "search", 1e6, on_progress=lambda row: 1 / 0)


@pytest.mark.parametrize("method", ["auto", "search", "routes", "dinkelbach"])
def test_no_result_is_worse_than_its_start(method):
    instance = generate(40, 3, 1)
    start = solve(instance, "search", iterations=30_000)
    assert solve(instance, method, 0, start=start).efficiency >= start.efficiency - 1e-12


def test_a_start_may_break_rules_or_be_lists():
    for start in (solve(NET, "eight"), [[0, 1], []]):
        assert solve(NET, "exact", start=start).efficiency == pytest.approx(subset_optimum(NET))
    assert solve(NET, lambda instance, start: start, start=[["s2"], [0]]).routes[0].path == ("s2",)
    with pytest.raises(InputError, match="ring takes no start"):
        solve(NET, "ring", start=[[], []])


def test_results_work_with_asdict_json_and_data_frames():
    results = [solve(yard(), "nearest-job-next"), solve(yard(theta=1), "exact")]
    fields = json.loads(json.dumps(dataclasses.asdict(results[0])))
    assert fields["plan"]["routes"][0]["energy"] == {"s1": 50}
    assert pd.DataFrame(results).status.tolist() == ["feasible", "infeasible"]
    assert copy.deepcopy(results) == results


@pytest.mark.parametrize("index", [None, "id"])
def test_a_data_frame_is_read_like_a_table(index):
    frame = pd.DataFrame(yard(sensors=(sensors := (Sensor("007", 0.1 + 0.2, 4, 50, 10),))).sensors)
    assert read(frame.set_index(index) if index else frame, stations=[(0, 0)]).sensors == sensors
    with pytest.raises(InputError, match="DataFrame: row 1: y is empty"):
        read(frame.assign(y=float("nan")), stations=[(0, 0)])


def test_dir_lists_every_public_name():
    assert {*ceem_mc.__all__, "benchmarks"} <= set(dir(ceem_mc))
    assert set(ceem_mc.benchmarks.__all__) <= set(dir(ceem_mc.benchmarks))


@pytest.mark.parametrize(
    "call",
    [
        lambda: solve("net.json"),
        lambda: solve(NET, 7),
        lambda: solve(NET, time_limit="10"),
        lambda: solve(NET, on_progress=True),
        lambda: solve(NET, start="plan.json"),
        lambda: evaluate(NET.to_dict(), []),
        lambda: evaluate(NET, 7),
        lambda: read(3),
        lambda: read(pd.DataFrame({"x": [1], "y": [1]}), stations=7),
        lambda: read(pd.DataFrame({"x": [1], "y": [1]}), columns=7),
        lambda: ceem_mc.read_plan("plan.csv", None),
        lambda: ceem_mc.read_result(None),
        lambda: ceem_mc.write("net.json", NET),
        lambda: ceem_mc.write(NET, None),
        lambda: ceem_mc.scorer(None),
        lambda: ceem_mc.build_model([]),
        lambda: ceem_mc.solve_model(NET),
        lambda: ceem_mc.route_master(None),
        lambda: ceem_mc.export(NET, 1),
        lambda: ceem_mc.validate(None),
        lambda: ceem_mc.validate("ring", rules="printed"),
        lambda: generate(5, 2, rules="printed"),
        lambda: generate("5", 2),
        lambda: plot(None),
        lambda: plot(NET, "plan.png"),
        lambda: plot(NET, ax=1),
        lambda: NET.replace(sensors=5),
        lambda: NET.replace(thetta=0),
        lambda: ceem_mc.benchmarks.run_study(7, "out"),
        lambda: ceem_mc.benchmarks.open_folder(None),
        lambda: ceem_mc.benchmarks.standard_set(10),
    ],
)
def test_a_wrong_type_is_an_input_error(call):
    with pytest.raises(InputError):
        call()


def test_a_map_goes_on_given_axes_and_marks_what_matters():
    left, right = (figure := Figure()).subplots(1, 2)
    assert plot(NET, ax=left) is figure
    plot(NET, solve(NET, lambda _: [[0, 1, 2], []]), ax=right)
    assert {"c1", "c2"} <= {text.get_text() for text in left.texts}
    arrows = [sum(text.arrow_patch is not None for text in axes.texts) for axes in (left, right)]
    (missed,) = (line for line in right.lines if "missed" in line.get_label())
    assert (arrows, len(missed.get_xdata())) == ([0, 3], NET.arrays().required[3:].sum())
