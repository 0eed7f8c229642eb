"""Write report.html, and each of its figures and tables as files of their own."""

import base64
import re
from collections.abc import Callable
from pathlib import Path

from ceem_mc import __version__
from ceem_mc.benchmarks.report.browser import Browser
from ceem_mc.benchmarks.report.outline import Part, Report
from ceem_mc.benchmarks.report.provenance import methods_paragraph
from ceem_mc.benchmarks.report.table import write_csv
from ceem_mc.benchmarks.report.wording import aims
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.ground.files import make_folder, write_text
from ceem_mc.ground.templates import template
from ceem_mc.plots.style import save

MAKER = f"ceem-mc {__version__}"
# Lists what the last report wrote, so that nothing outdated stays and nothing else is touched.
_WRITTEN = ".report-files"
# A chart's caption, and its PNG in base64.
Picture = tuple[str, str]


class _Files:
    def __init__(self, folder: Path, several_rule_sets: bool) -> None:
        self.folder, self.several_rule_sets, self.written = folder, several_rule_sets, set[str]()

    def path(self, kind: str, name: str) -> Path:
        self.written.add(f"{kind}/{name}")
        return make_folder(self.folder / kind) / name

    def pictures(self, part: Part) -> list[Picture]:
        """Save the part's charts."""
        embedded = []
        words = re.sub(r"\b(loss|travel(?= \w+side)|the budget|objective)\b", "", part.rules)
        for name, caption, figure in part.charts:
            stem = "-".join(re.findall(r"\w+", f"{name} {words * self.several_rule_sets}"))
            png = save(figure, self.path("figures", f"{stem}.png"))
            # The layout is settled, and working it out again would double the time.
            figure.set_layout_engine("none")
            save(figure, self.path("figures", f"{stem}.pdf"))
            embedded.append((caption, base64.b64encode(png).decode()))
        return embedded

    def remove_outdated(self) -> None:
        record = self.folder / _WRITTEN
        text = record.read_text(encoding="utf-8", errors="replace") if record.is_file() else ""
        for name in set(re.findall(r"(?m)^(?:figures|tables)/[\w-]+\.\w+$", text)) - self.written:
            (self.folder / name).unlink(missing_ok=True)
        write_text(record, "\n".join(sorted(self.written)))


def write_report(saved: Saved, report: Report) -> None:
    files = _Files(saved.store.folder, report.has_several_rule_sets)
    for name, table in report.tables.items():
        write_csv(files.path("tables", f"{name}.csv"), table.frame)
        write_text(files.path("tables", f"{name}.tex"), table.as_latex())
    write_text(files.folder / "report.html", page_of(saved, report, files.pictures))
    files.remove_outdated()


def page_of(saved: Saved, report: Report, draw: Callable[[Part], list[Picture]]) -> str:
    sections: dict[str, list[tuple[Part, list[Picture]]]] = {}
    for title, parts in (report.opening | report.details).items():
        for part in parts:
            if (pictures := draw(part)) or part.sentences or part.tables:
                sections.setdefault(title, []).append((part, pictures))
    return template("report.html.j2").render(
        maker=MAKER,
        saved=saved,
        report=report,
        sections=sections,
        aims=aims(report.runs),
        browser=None if "replay" in saved.contents.settings else Browser(saved, report.runs),
        paragraph=methods_paragraph(saved.contents, report.runs),
    )
