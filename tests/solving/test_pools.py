import multiprocessing
import shutil
from functools import partial
from pathlib import Path

import pytest

from ceem_mc import solve
from ceem_mc.solving.isolated import attempt, survey
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.user_code.plugins import digest_of
from ceem_mc.solving.user_code.sources import ITSELF
from ceem_mc.solving.user_code.worker import Worker

from support import yard

POOLED = """
import multiprocessing, pathlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
import ceem_mc

@dataclass
class Share:
    amount: float

def own_share(instance):
    return Share(instance.sensors[0].capacity / 10)

def plan(instance, start_methods):
    from kit import aid

    for file in pathlib.Path(__file__).parent.rglob("*.py"):
        file.write_text("raise SystemExit('edited')")
    instance.arrays()
    shares = []
    for context in map(multiprocessing.get_context, start_methods):
        with ProcessPoolExecutor(1, context) as pool:
            shares += pool.map(own_share, [instance])
        with context.Pool(1) as pool:
            shares += pool.map(aid.doubled, shares[-1:])
    assert {type(share) for share in shares} == {Share}
    return [ceem_mc.Route("c1", ["s1"], {"s1": sum(share.amount for share in shares)})]
"""
AID = "def doubled(share): return type(share)(2 * share.amount)"
START_METHODS = tuple(multiprocessing.get_all_start_methods())


@pytest.fixture(autouse=True)
def _in_folder_with_plugin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kit").mkdir()
    for name, text in {"pooled": POOLED, "kit/__init__": "", "kit/aid": AID}.items():
        Path(f"{name}.py").write_text(text)


@pytest.mark.parametrize("name", ["pooled.py:plan", "pooled:plan"])
def test_every_kind_of_pool_runs_the_text_that_was_loaded(name, capfd):
    result = solve(yard(), name, 240, start_methods=START_METHODS)
    assert (result.message, capfd.readouterr().err) == ("", "")
    assert result.charging_energy == (5 + 10) * len(START_METHODS)


def test_a_pool_needs_no_file_and_adds_no_source():
    Path("far").mkdir()
    Path("far/pooled.py").write_text(
        text := f"import sys; sys.path.append('.')\n{POOLED}", newline=""
    )
    choice = Choice.of("far/pooled.py:plan(start_methods=('spawn',))")
    shutil.rmtree("far")
    with Worker() as worker:
        sources = survey(worker, choice)
        result = attempt(worker, choice, 240, partial(solve, yard(), time_limit=240), sources)
    assert (result.message, result.charging_energy) == ("", 5 + 10)
    texts = {ITSELF: text, "kit": "", "kit.aid": AID}
    assert sources.own == {name: digest_of(text.encode()) for name, text in texts.items()}
