"""One study with awkward names and two rule sets, looked at in every medium."""

import re
import shutil
import subprocess

import pandas as pd
import pytest

from ceem_mc import generate
from ceem_mc.benchmarks import open_folder, run_study
from ceem_mc.benchmarks.report.table import Table

from browser import seen_in_browser

pytestmark = pytest.mark.xdist_group("report")

HOSTILE = "=</script><img src=x onerror=document.write('owned')>$\\x$ 传感器 é"
LONG = "a_rather_long_label_with_100%_of_the_signs_&_WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW_in_it"
PROBE = """
  const texts = (css) => [...document.querySelectorAll(css)].map((node) => node.textContent);
  const seen = { images: [...document.images].every((image) => image.naturalWidth > 0) };
  seen.links = [...document.querySelectorAll("nav a")].every((a) => byId(a.hash.slice(1)));
  const table = document.querySelector("table");
  const names = () => [...table.tBodies[0].rows].map((r) => r.cells[1].textContent);
  seen.ranked = names();
  table.tHead.rows[0].cells[2].querySelector("button").click();
  seen.sorted = names();
  seen.first = texts("#instance option")[0];
  byId("filter").value = "large";
  byId("filter").dispatchEvent(new Event("input"));
  [...byId("runs").tBodies[0].rows].find((row) => row.cells[0].textContent === "lazy").click();
  seen.maps = ["run", "reference"].map((side) => ({
    title: byId(`${side}-title`).textContent,
    legs: [...byId(`${side}-map`).querySelectorAll(".route")]
      .map((p) => p.getAttribute("d").split("L").length - 1),
    missed: byId(`${side}-map`).querySelectorAll(".missed").length,
  }));
"""
LARGE = generate(12, 2, 9, theta=0.5, name="large")


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    def lazy(instance):
        return [[0], []]

    def anytime(instance):
        everyone = list(range(len(instance.sensors)))
        yield [everyone[::2], everyone[1::2]]
        yield [everyone[:3], everyone[3:]]

    small = [generate(6, 2, seed, theta=0.3, name=HOSTILE * (seed == 0)) for seed in range(9)]
    star = small[1].replace(rules=small[1].rules.replace(travel="star"), name="star")
    methods = {"lazy": lazy, LONG: anytime, "search": "search", "greedy": "nearest-job-next"}
    study = {"methods": methods, "instances": [*small, LARGE, star], "seeds": 2, "time_limit": 200}
    return run_study(study, tmp_path_factory.mktemp("report"), jobs=1)


def test_the_answer_comes_first_and_in_words(findings):
    assert (
        "search ranks 1st of 4 and finds the optimum in every run. It is better" in findings.summary
    )
    assert "lazy finds no feasible plan" in findings.summary
    assert "With 1 instance, no difference can pass the test" in findings.summary
    page = (findings.folder / "report.html").read_text("utf-8")
    assert re.findall("<h2.*?>(.*?)</h2>", page)[:2] == ["The answer", "Verdicts"]
    assert "doi:10.1016/j.tcs.2022.04.024" in page


def test_rule_sets_are_never_pooled(findings):
    pairs = pd.read_csv(findings.folder / "tables/comparison.csv")
    instances = (pairs.wins + pairs.ties + pairs.losses).groupby(pairs.rules, sort=False)
    assert instances.agg(list).tolist() == [[10] * 6, [1] * 6]
    figures = {file.stem for file in (findings.folder / "figures").glob("gaps*.pdf")}
    assert figures == {f"gaps-{travel}-rescue-charger-outside" for travel in ("tour", "star")}


def test_columns_of_zeros_are_left_out(findings):
    assert "capacity" not in findings.tables["violations"].header
    assert {"floor", "rescue"} <= set(findings.tables["violations"].header)


def test_no_pdf_has_a_type_3_font(findings):
    pdfs = [file.read_bytes() for file in (findings.folder / "figures").glob("*.pdf")]
    assert all(b"/FontFile2" in pdf and b"/Type3" not in pdf for pdf in pdfs)
    assert len(pdfs) > 5


def test_the_page_works_alone_in_a_browser(findings, tmp_path):
    seen = seen_in_browser((findings.folder / "report.html").read_text("utf-8"), PROBE, tmp_path)
    assert (seen["images"], seen["links"], seen["first"]) == (True, True, HOSTILE)
    assert seen["sorted"] == seen["ranked"][::-1]
    run, reference = seen["maps"]
    assert (run["legs"], run["missed"]) == ([2, 1], LARGE.arrays().required[1:].sum())
    assert (reference["title"][:11], reference["missed"]) == ("The optimum", 0)
    assert pd.read_csv(findings.folder / "runs.csv").instance[0] == "'" + HOSTILE


@pytest.mark.parametrize("layout", ["10pt", "12pt", "twocolumn", "twocolumn,a4paper,12pt"])
def test_every_table_is_typeset_within_the_text_width(findings, tmp_path, layout):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdfLaTeX")
    tables = [
        file.read_text("utf-8") for file in sorted((findings.folder / "tables").glob("*.tex"))
    ]
    start = rf"\documentclass[{layout}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "all.tex").write_text(
        "\n".join([start, "\\clearpage\n".join(tables), r"\end{document}"])
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert len(tables) == 7


def test_latex_aligns_numbers_marks_the_best_and_keeps_names_as_text():
    frame = pd.DataFrame({"method": [r"a_b & 5% \input{x}", "c"], "mean": [0.5, 0.75]})
    latex = Table("", "", frame, best={"mean": "max"}).as_latex()
    assert r"a\_b \& 5\% \textbackslash{}input\{x\} & 0.5000" in latex
    assert r"c & \textbf{0.7500}" in latex
    assert "{@{}lr@{}}" in latex


def test_a_new_report_removes_its_outdated_figures_and_no_others(findings, tmp_path):
    shutil.copytree(findings.folder, folder := tmp_path / "copy")
    (folder / "figures/mine.png").touch()
    open_folder(folder, methods=["search"])
    names = {file.name.split("-")[0] for file in (folder / "figures").iterdir()}
    assert "mine.png" in names
    assert "gaps" not in names
