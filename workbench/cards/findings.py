"""A study's findings: what its report opens with."""

from ceem_mc.benchmarks.api import Findings
from ceem_mc.cards import Card
from ceem_mc.ground.wording import counted


def card(findings: Findings) -> Card:
    runs = findings.runs
    title = f"{counted(len(runs), 'run')} on {counted(runs.instance.nunique(), 'instance')}"
    return Card(title, [*findings.opening, f"The report is {findings.folder / 'report.html'}."])
