"""What a sweep says that it varies, and how large it may be."""

import pytest

from ceem_mc import InputError
from ceem_mc.benchmarks import run_study
from ceem_mc.benchmarks.report import page
from ceem_mc.benchmarks.study import Case
from ceem_mc.benchmarks.suites.custom import study_from
from ceem_mc.solving.naming.choice import Choice

GRID = {"sensors": 4, "chargers": 1, "theta": 0, "rates": [0.01, 0.02]}
HUNDRED = list(range(100))
REPLAY = {"rounds": 2, "period": 100, "speed": 1, "power": 1}


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"chargers": [1, 2]}, "as chargers varies, and with it e_max = 0.85 × demand / m."),
        ({"chargers": [1, 2], "e_max": 500}, "as chargers alone varies."),
        ({"chargers": [1, 2], "e_max": 500, "theta": "auto"}, "and with it theta = 0.9 × min"),
        ({"sensors": [3, 4], "e_max": 500}, "as sensors varies, and with it side = 5√n."),
        ({"beta": [1, 2]}, "these 4 are 2 networks in verdicts and intervals"),
    ],
)
def test_a_sweep_names_all_that_varies(tmp_path, monkeypatch, grid, words):
    monkeypatch.setattr(page, "save", lambda figure, path: b"")
    study = {"methods": ["nearest-job-next"], "grid": GRID | grid, "repeats": 2}
    run_study(study | {"references": "none", "time_limit": 200}, tmp_path, jobs=1)
    assert words in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"methods": [f"a.py:f(a={HUNDRED}, b={HUNDRED}, c={HUNDRED}, d={HUNDRED})"]}, "methods"),
        ({"methods": ["ring"], "options": {"l0": list(range(1, 2000))}}, "methods"),
        ({"repeats": 100_000, "replay": REPLAY}, "instances"),
        ({"grid": GRID | dict.fromkeys(("side", "beta", "e_max", "e_low"), HUNDRED)}, "instances"),
    ],
)
def test_a_vast_study_is_refused_before_it_is_spelt_out(tmp_path, monkeypatch, keys, cause):
    (tmp_path / "a.py").touch()
    monkeypatch.delattr(Case, "instance")
    monkeypatch.setattr(Choice, "swept", lambda self, options: [self] * (cause != "methods"))
    with pytest.raises(InputError, match=f"the number of {cause}"):
        study_from({"methods": ["ring"], "grid": GRID} | keys, tmp_path)


def test_a_replay_study_draws_one_instance_of_each_setting_to_check_it(monkeypatch):
    drawn, draw = set(), Case.instance
    monkeypatch.setattr(Case, "instance", lambda case: drawn.add(case.name) or draw(case))
    study_from({"methods": ["ring"], "grid": GRID, "repeats": 500, "replay": REPLAY})
    assert drawn == {"n4-m1-r0"}


def test_energies_in_different_units_are_never_averaged():
    grid = {"sensors": 4, "chargers": 1, "capacity": ["500Wh", "1kWh"]}
    study = {"methods": ["ring"], "grid": grid}
    assert len(study_from(study).cases) == 10
    with pytest.raises(InputError, match="energies in Wh and kWh"):
        study_from(study | {"objective": "travel"})
