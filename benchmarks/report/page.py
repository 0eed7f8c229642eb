"""Write report.html, and each of its figures and tables as files of their own."""

import base64
import json
from collections.abc import Iterable
from importlib import resources

import jinja2

from ceem_mc.benchmarks.report import charts
from ceem_mc.benchmarks.report.conclusion import conclusion
from ceem_mc.benchmarks.report.maps import worst_cases
from ceem_mc.benchmarks.report.paper_charts import paper_charts
from ceem_mc.benchmarks.report.tables import Table, own_reading, write_csv
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.ground.files import make_folder, write_text
from ceem_mc.plots.style import save


def write_report(saved: Saved, tables: dict[str, Table]) -> None:
    folder, settings = saved.store.folder, saved.settings
    runs, methods = own_reading(saved.runs), settings["methods"]
    table_folder, figure_folder = make_folder(folder / "tables"), make_folder(folder / "figures")
    for name, table in tables.items():
        write_csv(table_folder / f"{name}.csv", table.frame)
        write_text(table_folder / f"{name}.tex", table.as_latex())

    def pictures(drawn: Iterable[charts.Chart]) -> list[tuple[str, str]]:
        embedded = []
        for name, caption, figure in drawn:
            png = save(figure, figure_folder / f"{name}.png")
            # The layout is settled, and working it out again would double the time.
            figure.set_layout_engine("none")
            save(figure, figure_folder / f"{name}.pdf")
            embedded.append((caption, base64.b64encode(png).decode()))
        return embedded

    is_paper = settings["suite"] == "paper"
    sweeps = (
        paper_charts(runs, methods, saved.case_bounds())
        if is_paper
        else charts.grid_chart(runs, methods)
    )
    sections = [
        ("The paper's claims", tables.get("claims"), []),
        ("Outcomes", tables.get("outcomes"), []),
        ("Gaps", tables.get("gaps"), pictures(charts.gap_chart(runs, methods))),
        ("Rules broken", tables.get("violations"), pictures(charts.violation_chart(runs, methods))),
        ("Sweeps", None, pictures(sweeps)),
        ("Performance profiles", None, pictures(charts.profile_chart(runs, methods))),
        ("Time against size", None, pictures(charts.time_chart(runs, methods))),
        ("Balance between chargers", None, pictures(charts.balance_chart(runs, methods))),
        ("Worst cases", None, pictures(worst_cases(saved, runs))),
    ]
    source = resources.files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    page = template.render(
        suite=settings["suite"],
        instances=runs.instance.nunique(),
        runs=len(runs),
        missing=saved.missing_runs,
        conclusion=conclusion(saved.runs, tables),
        sections=[section for section in sections if section[1] or section[2]],
        readings=tables.get("readings"),
        failures=list(saved.runs[saved.runs.failure != ""].head(20).itertuples()),
        manifest=saved.manifest,
        settings={key: json.dumps(value, ensure_ascii=False) for key, value in settings.items()},
    )
    write_text(folder / "report.html", page)
