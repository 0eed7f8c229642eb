"""Studies that a referee can trust: no stale row, no hidden repair, and figures that check out."""

import contextlib
import json
import math
import shutil
import sqlite3
import sys
import zlib
from pathlib import Path

import pandas as pd
import pytest

from ceem_mc import Charger, InputError, Instance, Sensor, simulate
from ceem_mc.benchmarks import api, open_folder, run_study, verify_folder, write_instances
from ceem_mc.benchmarks.analysis.comparison import comparison
from ceem_mc.benchmarks.report import page
from ceem_mc.benchmarks.running import runner
from ceem_mc.benchmarks.suites.custom import study_from

from support import run_cli

SMALL = {"grid": {"sensors": 4, "chargers": 1, "theta": 0.2}, "repeats": 3, "time_limit": 200}
PROGRAM = f"P=program(command={(sys.executable, '-S', 'p.py')!r})"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(page._Files, "pictures", lambda self, part: [])


def study(*methods, **keys):
    return run_study(SMALL | {"methods": list(methods)} | keys, "out", jobs=1)


def test_a_changed_program_or_dependency_reruns_its_rows_and_no_others(no_figures):
    Path("p.py").write_text("print('PLAN 0 1 2 3')")
    Path("weights").write_text("1")
    methods = PROGRAM, "G=nearest-job-next", "lowest-energy-first"
    keys = {"depends": {"G": ["weights"]}, "references": "none"}
    first = study(*methods, **keys)
    assert study(*methods, **keys).reused == 9
    Path("p.py").write_text("print('PLAN 0 2 1 3')")
    second = study(*methods, **keys)
    changed = first.runs.efficiency != second.runs.efficiency
    assert (second.reused, set(first.runs.method[changed])) == (6, {"P"})
    Path("weights").write_text("2")
    assert study(*methods, **keys).reused == 6
    assert set(pd.read_csv("out/set-aside.csv").method) == {"P", "G"}


@pytest.mark.parametrize(
    ("methods", "keys", "cause"),
    [
        (["ring", "program(command='./ga')"], {}, "the program ./ga is missing"),
        (["ring", PROGRAM], {}, "the program p.py is missing"),
        (["ring"], {"depends": {"ring": "w.bin"}}, "depends on w.bin, which is missing"),
        (["ring"], {"depends": {"rign": "w.bin"}}, "did you mean 'ring'"),
        (["ring"], {"under_test": "eight"}, "the method under test must be one of ring"),
        (["ring"], {"replay": {"rounds": 2}}, "a replay needs period"),
        (["ring"], {"replay": {"rounds": 2, "period": 9, "speed": 1, "power": 1}}, "no rate"),
    ],
)
def test_a_study_that_cannot_run_writes_no_row(methods, keys, cause):
    with pytest.raises(InputError, match=cause):
        study(*methods, **keys)
    with pytest.raises(InputError, match=r"no runs|has no runs\.sqlite"):
        open_folder("out")


def test_a_program_that_is_rebuilt_meanwhile_stops_the_study():
    Path("p.py").write_text("print('PLAN 0'); open('p.py', 'a').write('#')")
    with pytest.raises(InputError, match=r"p\.py is not what the study began with"):
        study(PROGRAM)


def test_the_same_plans_get_the_same_rows_however_they_come(no_figures):
    Path("p.py").write_text("print('PLAN 3 1 0 2')")
    methods = {"P": PROGRAM[2:], "S": "saved(folder='plans')", "F": lambda _: [[3, 1, 0, 2]]}
    files = write_instances(SMALL | {"methods": methods}, "plans")
    for file in files[:-1]:
        file.with_suffix(".csv").write_text("charger,sensor\nc1,s4\nc1,s2\nc1,s1\nc1,s3\n")
    found = run_study(SMALL | {"methods": methods}, "out", jobs=1)
    assert found.runs.failure.tolist() == [""] * 7 + ["missing", ""]
    assert "has no saved plan for 1" in found.summary
    files[-1].with_suffix(".plan").write_text("PLAN 3 1 0 2")
    found = run_study(SMALL | {"methods": methods}, "out", jobs=1)
    rows = found.runs.drop(columns=["method", "key", "seconds"])
    assert (found.reused, len(rows), len(rows.drop_duplicates())) == (6, 9, 3)
    assert found.tables["ranking"].frame.set_index("method").seconds.isna().to_dict() == {
        "P": False,
        "S": True,
        "F": False,
    }
    files[0].with_suffix(".txt").write_text("PLAN 0")
    with pytest.raises(InputError, match="may be a plan"):
        write_instances(SMALL | {"methods": methods}, "plans")


@pytest.fixture(scope="module")
def flattering(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flattering")
    (folder / "idle.py").write_text("def plan(instance):\n    return [[], []]\n")
    keys = {"grid": {"sensors": 5, "chargers": 2, "theta": 0.6}, "seed": 11, "under_test": "Mine"}
    methods = [f"Mine={folder / 'idle.py'}:plan+repair", "nearest-job-next", "ring"]
    labels, real = [], page.save

    def save(figure, path):
        labels.extend(text.get_text() for legend in figure.legends for text in legend.texts)
        return real(figure, path)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "save", save)
        return run_study(SMALL | keys | {"methods": methods}, folder / "out", jobs=1), labels


@pytest.mark.xdist_group("flattering")
def test_every_table_figure_and_paragraph_tells_of_repair(flattering):
    found, labels = flattering
    extent = "0% feasible before repair, which changed 100% of legs and 100% of energy"
    assert f"Mine† ({extent})" in " ".join(found.summary.split())
    assert {label for label in labels if "Mine" in label} == {"Mine (repaired)"}
    assert (found.folder / "report.html").read_text("utf-8").count("Repaired plans") == 1
    for name, table in found.tables.items():
        if name != "repair":
            assert table.footer == [f"Repaired plans: Mine† ({extent})."]
            assert "feasible before repair" in (found.folder / f"tables/{name}.tex").read_text(
                "utf-8"
            )
    assert extent in (found.folder / "tables/ranking.csv").read_text("utf-8")
    assert found.tables["repair"].cells[0][1:] == ["Mine", "3", "0.0%", "100.0%", "100.0%"]
    paragraph = (found.folder / "report.html").read_text("utf-8").partition('id="methods"')[2]
    wanted = [extent, "idle.py:plan+repair", "theta 0.6", "alpha 1.25", "beta 1", "seed 11"]
    wanted += ["e_max 0.85 × demand / m", "side 5√n", "Mine was compared with each rival", "200 s"]
    assert [words for words in wanted if words not in paragraph] == []
    assert found.tables["comparison"].frame.rival.tolist() == ["nearest-job-next", "ring"]


def altered(source, change):
    """A copy of the folder, with one run's facts and result changed. Returns that run's name."""
    shutil.copytree(source.folder, "copy")
    row = source.runs.iloc[1]
    with contextlib.closing(sqlite3.connect("copy/runs.sqlite")) as database, database:
        query = "select facts, result from runs where key = ?"
        key = row.key if change is not of_the_reference else row.reference_key
        facts, result = database.execute(query, (key,)).fetchone()
        facts, result = json.loads(facts), json.loads(zlib.decompress(result))
        change(facts, result)
        packed = json.dumps(facts), zlib.compress(json.dumps(result).encode()), key
        database.execute("update runs set facts = ?, result = ? where key = ?", packed)
    return row.instance


def an_amount(facts, result):
    energy = result["routes"][0]["energy"]
    energy[next(iter(energy))] -= 0.01


def of_the_reference(facts, result):
    an_amount(facts, result)


def a_score(facts, result):
    facts["efficiency"] = facts["value"] = result["efficiency"] = facts["value"] - 1e-6


def a_sensor(facts, result):
    result["routes"][0]["path"].append("nobody")


@pytest.mark.xdist_group("flattering")
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (an_amount, "nearest-job-next, run 0: efficiency is given as"),
        (a_score, "nearest-job-next, run 0: efficiency is given as"),
        (of_the_reference, "the reference: status is given as 'optimal'"),
        (a_sensor, "nearest-job-next, run 0: its stored plan cannot be scored"),
    ],
)
def test_verify_names_the_run_that_was_altered(flattering, change, words):
    instance = altered(flattering[0], change)
    differences = verify_folder("copy").differences
    assert differences[0].startswith(f"{instance}, {words}")


@pytest.mark.xdist_group("flattering")
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("runs.csv", "0.8", "0.9"),
        ("runs.csv", ",efficiency,", ",score,"),
        ("tables/ranking.csv", "0.8", "0.9"),
        ("tables/sizes.tex", "0.8", "0.9"),
        ("tables/sizes.tex", "fontsize", "relax"),
        ("report.html", ">0.8", ">0.9"),
        ("report.html", "cannot be told apart from", "is better than"),
    ],
)
def test_verify_names_the_file_that_was_altered(flattering, name, old, new):
    shutil.copytree(flattering[0].folder, "copy")
    Path("copy/tables/sizes.csv").unlink()
    file = Path("copy", name)
    file.write_bytes(file.read_bytes().replace(old.encode(), new.encode(), 1))
    (difference,) = verify_folder("copy").differences
    assert difference.startswith(name)


@pytest.mark.xdist_group("flattering")
def test_verify_runs_no_code_changes_nothing_and_says_what_it_cannot_know(flattering, no_figures):
    shutil.copytree(flattering[0].folder, "copy")
    (flattering[0].folder.parent / "idle.py").write_text("open('ran', 'w')")
    open_folder("copy", plans=True, methods=["ring", "Mine"])
    assert len(list(Path("copy/plans").glob("*.reference.*.result.json"))) >= 3
    before = {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}
    done = run_cli("bench", "verify", "copy")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "leaves out nearest-job-next" in done.stdout
    assert "bounds without a certificate" in done.stdout
    assert before == {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


@pytest.mark.xdist_group("flattering")
@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("result", lambda document: document["routes"][0]["energy"].popitem()),
        ("result", lambda document: document.update(efficiency=1)),
        ("instance", lambda document: document.update(timing={"period": 5})),
        ("instance", lambda document: document["sensors"].pop()),
    ],
)
def test_verify_names_the_plan_file_that_was_altered(flattering, no_figures, kind, change):
    shutil.copytree(flattering[0].folder, "copy")
    open_folder("copy", plans=True)
    file = min(Path("copy/plans").glob(f"*.Mine.*.{kind}.json"))
    change(document := json.loads(file.read_bytes()))
    file.write_text(json.dumps(document))
    (difference,) = verify_folder("copy").differences
    assert difference.startswith(f"plans/{file.name}")


@pytest.mark.xdist_group("flattering")
def test_a_caption_explains_only_the_columns_that_are_shown(flattering):
    tables = flattering[0].tables
    assert "Floor only" in tables["outcomes"].caption or "Other rules" in tables["outcomes"].caption
    for name, column in (("outcomes", "failed"), ("outcomes", "dead"), ("sizes", "sd")):
        assert column not in tables[name].header
        assert column not in tables[name].caption.lower()


@pytest.mark.parametrize("version", [1, 2, 3])
def test_released_folders_verify(version):
    shutil.copy(Path(__file__).parents[1] / f"saved/benchmark-{version}.sqlite", "runs.sqlite")
    assert verify_folder(".").differences == ()


def runs_of(scores):
    rows = [
        {"instance": f"i{number}", "network": number, "method": method, "value": score}
        for method, own in scores.items()
        for number, score in enumerate(own)
    ]
    return pd.DataFrame(rows).assign(status="feasible", instance_status="", objective="efficiency")


def test_more_rivals_cost_the_method_under_test_less():
    """Ten wins give p = 2/1024, which Holm multiplies by 5 pairs and not by 15."""
    scores = {"mine": [0.9] * 10, "a": [0.9, *(0.8 + n / 100 for n in range(9))]}
    scores |= {name: [0.1 * k + n / 1e3 for n in range(10)] for k, name in enumerate("bcde", 1)}
    tested = comparison(runs_of(scores), "mine")
    assert tested.rival.tolist() == list("abcde")
    assert tested.p.tolist() == pytest.approx([5 * 2 / 1024] * 5)
    assert comparison(runs_of(scores)).p[0] == pytest.approx(15 * 2 / 1024)


def test_an_undecided_verdict_says_how_many_instances_would_settle_it():
    """Only rank 3 loses, so z = (12 − 3)/√55, and 5 × (2.80/z)² is 26.6."""
    ahead = [0.01, 0.02, -0.03, 0.04, 0.05]
    (pair,) = comparison(runs_of({"a": [0.5 + d for d in ahead], "b": [0.5] * 5})).itertuples()
    assert (pair.verdict, pair.needed) == ("undecided", 27)
    (level,) = comparison(runs_of({"a": [0.5] * 5, "b": [0.5] * 5})).itertuples()
    assert math.isnan(level.needed)


REPLAY = {
    "methods": {
        "idle": lambda _: [[]],
        "greedy": "lowest-energy-first",
        "S": "search(iterations=300)",
    },
    "grid": {"sensors": 4, "chargers": 1, "rates": [0.05, 0.1], "theta": 0},
    "repeats": 20,
    "time_limit": 200,
    "under_test": "idle",
    "replay": {"rounds": 3, "period": 300, "speed": 1, "power": 5},
}


def test_a_replay_study_that_is_cut_short_resumes_to_the_same_tables(monkeypatch):
    whole = run_study(REPLAY, "whole", jobs=1)
    verdicts = whole.tables["comparison"].frame
    assert verdicts.measure.unique().tolist() == [
        "dead seconds",
        "sensors died",
        "first death",
        "efficiency",
    ]
    assert set(verdicts.verdict[verdicts.measure != "first death"]) == {"worse"}
    assert verify_folder("whole").differences == ()

    added, add = [], runner.Store.add

    def add_some(store, runs):
        for run in runs:
            if len(added) == 25:
                raise KeyboardInterrupt
            added.append(add(store, [run]))

    monkeypatch.setattr(api, "write_report", lambda saved, report: None)
    with monkeypatch.context() as patch:
        patch.setattr(runner.Store, "add", add_some)
        with pytest.raises(KeyboardInterrupt):
            run_study(REPLAY, "cut", jobs=1)
    resumed = run_study(REPLAY, "cut", jobs=1)
    assert resumed.reused == 25
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(table.frame, resumed.tables[name].frame)
    with pytest.raises(InputError, match="replay was"):
        run_study(REPLAY | {"replay": REPLAY["replay"] | {"rounds": 4}}, "cut")


def test_verify_flies_a_replay_again(no_figures):
    def its_dead_time(facts, result):
        result["replay"]["dead_seconds"] = 123456

    instance = altered(run_study(REPLAY | {"repeats": 1}, "out", jobs=1), its_dead_time)
    (difference,) = verify_folder("copy").differences
    assert difference.startswith(f"{instance}, greedy, run 0: replay dead_seconds is given as 123")


def test_a_replay_study_compares_deaths_over_one_span(no_figures):
    """The way to the only sensor and back takes 400 s. It dies at 150 s, after a period of 100."""
    sensor = Sensor("s", 200, 0, 100, 15, rate=0.1)
    far = Instance(sensors=[sensor], chargers=[Charger("c", 0, 0)], e_max=500, e_low=0, theta=0)
    keys = {"methods": {"home": lambda _: [[]], "far": lambda _: [[0]]}, "instances": [far]}
    replay = {"rounds": 1, "period": 100, "horizon": 0, "speed": 1, "power": 5}
    runs = run_study(keys | {"replay": replay, "time_limit": 200}, "out", jobs=1).runs
    assert runs[["replayed_seconds", "sensors_died"]].values.tolist() == [[100, 0], [100, 0]]
    assert (runs.moving_energy.tolist(), verify_folder("out").passed) == ([0, 400], True)


def test_a_replay_study_asks_for_a_files_e_max():
    Path("t.csv").write_text("id,x,y,capacity,remaining,rate\ndepot,0,0,,,\ns1,3,4,100,99,0.05\n")
    keys = {"methods": ["ring"], "files": ["t.csv"], "replay": REPLAY["replay"]}
    with pytest.raises(InputError, match=r"with file_options\.e_max"):
        study_from(keys)
    assert study_from(keys | {"file_options": {"e_max": 50}}).cases[0].instance().e_max == 50


def test_a_replay_studys_row_is_that_of_simulate(no_figures):
    few = REPLAY | {"repeats": 2, "methods": ["ring"], "under_test": None}
    rows = run_study(few, "out", jobs=1).runs
    for case, row in zip(study_from(few).cases, rows.itertuples(), strict=True):
        life = simulate(case.instance(), "ring", **few["replay"]).methods["ring"]
        assert (row.dead_seconds, row.efficiency) == (life.dead_seconds, life.efficiency)
