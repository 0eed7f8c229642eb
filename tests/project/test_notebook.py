import re
from dataclasses import replace
from pathlib import Path

import pytest

from ceem_mc import Sensor, evaluate, generate, simulate, solve, validate

from support import yard

NOTEBOOK = Path(__file__).parents[2] / "examples/first-verdict.ipynb"
# It goes on until the line of progress has been seen, however slow the machine.
LONG_SOLVE = """
import time
from IPython.display import DisplayHandle

updates, update = [], DisplayHandle.update
DisplayHandle.update = lambda self, data, **more: updates.append(data) or update(self, data, **more)

def slow(instance):
    yield mine.plan
    while not any("efficiency" in each["text/plain"] for each in updates):
        time.sleep(0.01)

ceem_mc.solve(network, slow)
print(updates[-2]["text/plain"], updates[-1])
"""


def test_the_notebook_runs_to_its_verdict_and_a_long_solve_shows_progress(tmp_path):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    book = nbformat.read(NOTEBOOK, 4)
    book.cells.append(nbformat.v4.new_code_cell(LONG_SOLVE))
    nbclient.execute(book, cwd=tmp_path, timeout=600, startup_timeout=600)
    *cells, progress = (cell.outputs[-1] for cell in book.cells if cell.cell_type == "code")
    network, best, figure, mine, _, findings = (output.data for output in cells)
    assert re.search("12 sensors, 2 chargers.*<img", network["text/html"], re.S)
    assert "optimal: efficiency" in best["text/html"]
    assert "image/png" in figure
    assert "feasible: efficiency" in mine["text/html"]
    assert re.search("nearest_first ranks .* below the optimum", findings["text/html"])
    assert re.fullmatch(r"\d+ s  efficiency 0\.\d+ \{'text/plain': ''\}\n", progress.text)


def test_users_text_stays_text():
    net = yard(name="<b>net", sensors=[Sensor("<b>s", 3, 4, 50, 10, rate=1)])
    net = net.replace(chargers=[replace(net.chargers[0], id="<b>c")], e_low=20)
    shown = [
        net,
        solve(net, "nearest-job-next"),
        evaluate(net, {"routes": []}),
        simulate(net, {"<b>m": "nearest-job-next"}, period=90, rounds=2, speed=1, power=9),
    ]
    for html in (each._repr_html_() for each in shown):
        assert ("<b>" in html, "&lt;b&gt;" in html) == (False, True)


def test_a_large_result_is_cut_short_and_one_without_a_plan_gives_its_reason():
    html = solve(generate(200, 40), "nearest-job-next")._repr_html_()
    assert "and 15 more rows" in html
    refused = solve(yard(theta=1, e_max=1e4), "search")
    assert f"infeasible: {refused.message[:20]}" in refused._repr_html_()


def test_a_validation_shows_each_failure_with_its_cure():
    report = validate(lambda instance: 1 / 0, cases=0, time_limit=60)
    assert re.search("failed, on.*crash.*ZeroDivisionError", report._repr_html_(), re.S)
