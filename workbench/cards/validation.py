"""A validation: each kind of failure, and its cure."""

from ceem_mc.cards import Card, Grid
from ceem_mc.ground.wording import counted
from ceem_mc.validation.trial import Validation, gaps_in_words


def card(report: Validation) -> Card:
    rows = [[each.kind, str(len(each.cases)), each.message, each.cure] for each in report.findings]
    lines = [f"{report.skipped} more were untried, after repeated time-outs."] * bool(
        report.skipped
    )
    if report.gaps:
        lines.append(f"The {gaps_in_words(report)}.")
    verdict = "passed" if report.passed else "failed"
    return Card(
        f"{report.method} {verdict}, on {counted(report.cases, 'instance')}",
        [Grid(["failure", "cases", "such as", "cure"], rows), *lines],
    )
