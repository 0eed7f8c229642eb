"""Write report.html, and each of its figures and tables as files of their own."""

import base64
import json
import re
from pathlib import Path
from typing import Any

from ceem_mc.benchmarks.report.answer import contradictions
from ceem_mc.benchmarks.report.browser import Browser
from ceem_mc.benchmarks.report.outline import Part, Report, Section, heading
from ceem_mc.benchmarks.report.provenance import CITATION, methods_paragraph
from ceem_mc.benchmarks.report.table import write_csv
from ceem_mc.benchmarks.report.wording import aims
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.ground.files import make_folder, write_text
from ceem_mc.ground.templates import template
from ceem_mc.plots.style import save

# A longer table would slow the page down. Its CSV and the instance browser have it all.
MOST_ROWS = 1_500
# Lists what the last report wrote, so that nothing outdated stays and nothing else is touched.
_WRITTEN = ".report-files"


def _last_written(folder: Path) -> set[str]:
    record = folder / _WRITTEN
    text = record.read_text(encoding="utf-8", errors="replace") if record.is_file() else ""
    return set(re.findall(r"^(?:figures|tables)/[\w-]+\.\w+$", text, re.MULTILINE))


class _Files:
    def __init__(self, folder: Path, several_rule_sets: bool) -> None:
        self.folder, self.several_rule_sets, self.written = folder, several_rule_sets, set[str]()

    def path(self, kind: str, name: str) -> Path:
        self.written.add(f"{kind}/{name}")
        return make_folder(self.folder / kind) / name

    def pictures(self, part: Part) -> list[tuple[str, str]]:
        """Save the part's charts, and return each one's caption and PNG."""
        embedded = []
        words = (
            re.sub(r"\b(loss|travel(?= \w+side)|the budget|objective)\b", "", part.rules)
            * self.several_rule_sets
        )
        for name, caption, figure in part.charts:
            stem = "-".join(re.findall(r"\w+", f"{name} {words}"))
            png = save(figure, self.path("figures", f"{stem}.png"), part.note)
            # The layout is settled, and working it out again would double the time.
            figure.set_layout_engine("none")
            save(figure, self.path("figures", f"{stem}.pdf"), part.note)
            embedded.append((caption, base64.b64encode(png).decode()))
        return embedded

    def remove_outdated(self) -> None:
        for name in _last_written(self.folder) - self.written:
            (self.folder / name).unlink(missing_ok=True)
        write_text(self.folder / _WRITTEN, "\n".join(sorted(self.written)))


def write_report(saved: Saved, report: Report) -> None:
    runs, contents = report.runs, saved.contents
    files = _Files(saved.store.folder, runs.groupby(["objective", "rules"]).ngroups > 1)
    for name, table in report.tables.items():
        write_csv(files.path("tables", f"{name}.csv"), table.frame)
        write_text(files.path("tables", f"{name}.tex"), table.as_latex())

    def rendered(section: Section) -> tuple[str, list[tuple[Part, list[tuple[str, str]]]]]:
        parts = ((part, files.pictures(part)) for part in section.parts)
        return section.title, [
            (p, pictures) for p, pictures in parts if p.sentences or p.tables or pictures
        ]

    browser = Browser(saved, runs) if report.has_maps else None
    page = template("report.html.j2").render(
        suite=contents.settings["suite"],
        instances=runs.instance.nunique(),
        runs=len(runs),
        several_rule_sets=files.several_rule_sets,
        rules=heading(runs.objective.iloc[0], runs.rules.iloc[0]),
        aims=aims(runs),
        has_horizon=runs.dead.notna().any(),
        missing=saved.missing_runs,
        contradictions=contradictions(saved.runs),
        opening=[each for each in map(rendered, report.opening) if each[1]],
        details=[each for each in map(rendered, report.details) if each[1]],
        most_rows=MOST_ROWS,
        browser=browser,
        failures=list(saved.runs[saved.runs.failure != ""].head(20).itertuples()),
        paragraph=methods_paragraph(contents, runs),
        citation=CITATION,
        commands=list(dict.fromkeys(r.command for r in contents.requests if r.command)),
        settings={key: _spelt(value) for key, value in contents.settings.items()},
        definitions={name: _spelt(each) for name, each in contents.methods.items()},
        versions=list(dict.fromkeys(_spelt(r.versions) for r in contents.requests)),
    )
    write_text(files.folder / "report.html", page)
    files.remove_outdated()


def _spelt(value: Any) -> str:
    if isinstance(value, dict):
        inner = {
            k: f"({_spelt(v)})" if isinstance(v, dict) else _spelt(v)
            for k, v in value.items()
            if v != {}
        }
        return ", ".join(f"{key} {text}" for key, text in inner.items())
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
