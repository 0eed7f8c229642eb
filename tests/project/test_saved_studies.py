"""Folders that a release saved open and resume, so fingerprints and keys never change."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from ceem_mc import Charger, Timing, evaluate, read, read_result
from ceem_mc.benchmarks import api, open_folder, run_study
from ceem_mc.benchmarks.study import Case, digest
from ceem_mc.benchmarks.suites.standard import standard_cases

from support import yard
from timed import worked_case

SAVED = Path(__file__).parents[1] / "saved"
SENSOR = yard().sensors[0]
UTM = "+proj=utm +zone=32 +datum=WGS84 +units=m"
# The study in benchmark-3.sqlite.
STUDY = {
    "methods": ["earliest-deadline-first"],
    "instances": [worked_case(period=90).replace(name="worked")],
    "grid": {"sensors": 4, "chargers": 1, "rates": [0.2, 0.4], "one_way": True, "horizon": 60},
    "objective": "deaths",
    "repeats": 1,
    "time_limit": 200,
}


@pytest.fixture(autouse=True)
def _without_reports(monkeypatch):
    monkeypatch.setattr(api, "write_report", lambda saved, report: None)


@pytest.mark.parametrize(
    ("changes", "released"),
    [
        ({}, "fbf77b9b3076dfa6fdc0e7cb"),
        ({"crs": UTM}, "7c470eda64d6885ea172813f"),
        ({"units": {"length": "km", "energy": "Wh"}}, "fbf77b9b3076dfa6fdc0e7cb"),
        ({"sensors": [replace(SENSOR, z=0)]}, "3bceb7e31185533d5aa3ce01"),
        ({"chargers": [Charger("c1", 0, 0, z=2)]}, "93d90ba6431a124fc88a442f"),
        ({"sensors": [replace(SENSOR, rate=0.5)]}, "28fde5be1f0dedca06539104"),
        ({"distances": [[0, 7], [7, 0]]}, "e92556db2f3430a700758293"),
        (
            {"distances": [[0, 7], [7, 0]], "crs": UTM, "units": {"length": "km"}},
            "c740dadc7f8869f4c54485ba",
        ),
        ({"distances": [[0, None], [None, 0]]}, "7b9c57bc45f1b355c03fdc7f"),
        ({"distances": [[0, 7], [None, 0]]}, "d7d0c60061316e09507c10af"),
        ({"sensors": [replace(SENSOR, service=0)]}, "c09dc9879a83a17fd2be164d"),
        ({"timing": Timing()}, "c17aaa8c0ded9bbc7f74aa9e"),
        (
            {"timing": Timing(power=2, period=90), "units": {"energy": "Wh"}},
            "d1e10e6327eed51d628a36f6",
        ),
        ({"objective": "travel"}, "c444d006d4a8cc1eaa1aea94"),
    ],
)
def test_fingerprints_are_those_of_release_0_3(changes, released):
    assert Case("any", yard(**changes).to_dict()).fingerprint == released


@pytest.mark.parametrize(
    ("name", "released"),
    [("standard-1", "6d73c168a80d7ffc376a4329"), ("timed-1", "247b67aab416e3f4d5590ff0")],
)
def test_the_standard_sets_keep_their_fingerprints(name, released):
    assert digest(*(case.fingerprint for case in standard_cases(name=name))) == released


def test_each_key_of_a_charger_and_the_durations_change_a_fingerprint():
    keys = dict.fromkeys(("e_max", "beta", "speed", "power", "period", "range", "launch"), 9)
    fleets = [[Charger("c1", 0, 0, **{k: v})] for k, v in (keys | {"returns": False}).items()]
    instances = [yard(), *(yard(chargers=fleet) for fleet in fleets)]
    instances += [yard(**{key: [[0, 7], [7, 0]]}) for key in ("distances", "durations")]
    assert len({Case("any", each.to_dict()).fingerprint for each in instances}) == 11


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("instance-4.json", "9fa74f204affbac78e2e2a83"),
        ("instance-4-durations.json", "809377650a65187360bd4dad"),
    ],
)
def test_version_4_instances_keep_their_fingerprints(name, released):
    assert Case("any", read(SAVED / name).to_dict()).fingerprint == released


def test_keys_are_those_of_release_0_3():
    case = Case("any", yard().to_dict())
    assert case.key("ring") == "5fac5425bac3222c623b738f"
    assert case.key("ring", run=1) == "20da7a2cf44a08e36d910e66"
    assert case.key("exact", theta=0.25) == "6a5cbadf9b6a2cebe7c7b7b2"


def test_version_3_folders_open_and_resume(tmp_path):
    shutil.copy(SAVED / "benchmark-3.sqlite", tmp_path / "runs.sqlite")
    runs = open_folder(tmp_path).runs
    assert (runs.objective.tolist(), runs.reference[0]) == (["deaths"] * 2, 1)
    assert run_study(STUDY, tmp_path, jobs=1).reused == 2


@pytest.mark.parametrize("released", [1, 2])
def test_earlier_runs_are_under_efficiency(tmp_path, released):
    shutil.copy(SAVED / f"benchmark-{released}.sqlite", tmp_path / "runs.sqlite")
    runs = open_folder(tmp_path).runs
    assert set(runs.objective) == {"efficiency"}
    assert runs.value.tolist() == runs.efficiency.tolist()


def test_version_1_benchmark_folders_open(tmp_path):
    shutil.copy(SAVED / "benchmark-1.sqlite", tmp_path / "runs.sqlite")
    runs = open_folder(tmp_path, plans=True).runs
    assert runs.instance.tolist() == ["n4-m2-r0", "n4-m2-r0"]
    assert runs.gap.notna().all()
    for row in runs.itertuples():
        instance, result = sorted((tmp_path / "plans").glob(f"*.{row.method}.*"))
        scored = evaluate(read(instance), read_result(result))
        assert scored.efficiency == pytest.approx(row.efficiency)


def test_version_2_benchmark_folders_open(tmp_path):
    shutil.copy(SAVED / "benchmark-2.sqlite", tmp_path / "runs.sqlite")
    runs = open_folder(tmp_path).runs
    assert runs[["method", "run"]].values.tolist() == [["R", 0], ["R", 1], ["search", 0]]
    assert runs.gap.notna().all()
    assert len((tmp_path / "set-aside.csv").read_text().splitlines()) == 1 + 2
