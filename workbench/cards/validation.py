"""A validation: each kind of failure, and its cure."""

from statistics import fmean

from ceem_mc.cards import Card, Grid
from ceem_mc.ground.wording import counted
from ceem_mc.validation.trial import Validation


def card(report: Validation) -> Card:
    rows = [[each.kind, str(len(each.cases)), each.message, each.cure] for each in report.findings]
    lines = [f"{report.skipped} more were untried, after repeated time-outs."] * bool(
        report.skipped
    )
    if gaps := report.gaps.values():
        form = ".3g" if report.objective == "deaths" else ".2%"
        lines.append(
            f"The gap to the optimum in {report.objective}, over "
            f"{counted(len(gaps), 'feasible plan')}, is {fmean(gaps):{form}} on average and "
            f"{max(gaps):{form}} at worst."
        )
    verdict = "passed" if report.passed else "failed"
    return Card(
        f"{report.method} {verdict}, on {counted(report.cases, 'instance')}",
        [Grid(["failure", "cases", "such as", "cure"], rows), *lines],
    )
