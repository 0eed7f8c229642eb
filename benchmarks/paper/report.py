"""The paper study's report: the usual one under our reading, led by the paper's claims."""

from dataclasses import replace
from functools import partial

import pandas as pd

from ceem_mc.benchmarks.paper.cases import OURS
from ceem_mc.benchmarks.paper.charts import paper_charts
from ceem_mc.benchmarks.paper.claims import tested_claims
from ceem_mc.benchmarks.report.outline import Part, Report, standard_report
from ceem_mc.benchmarks.report.table import Table
from ceem_mc.benchmarks.saved import Saved


def paper_report(saved: Saved) -> Report:
    runs = saved.runs
    report = standard_report(replace(saved, runs=runs[runs.reading == OURS]), paper_charts)
    if not {"ring", "eight"} <= set(runs.method):
        return report
    claims, readings = _tables(runs)
    sentences = [
        f"{verdict.capitalize()} ({len(own)} of {len(claims.frame)}): {'; '.join(own.claim)}."
        for verdict, own in claims.frame.groupby("verdict")
    ]
    measures = Table("What is measured", "", claims.frame[["claim", "measure"]])
    part = Part([claims], folded=[measures, readings], sentences=sentences)
    return replace(
        report,
        tables={"claims": claims, "measures": measures, "readings": readings, **report.tables},
        opening={claims.title: [part]} | report.opening,
    )


def _tables(runs: pd.DataFrame) -> tuple[Table, Table]:
    tested = tested_claims(runs)
    ours, others = tested[tested.reading == OURS], tested[tested.reading != OURS]
    holds = others[others.verdict == "supported"].groupby("claim").reading.agg(", ".join)
    elsewhere = ours.claim.map(holds).fillna("no other").where(ours.verdict != "supported", "")
    note = (
        "Plans are scored as they are, whatever they break. Each measure is positive where the "
        "claim holds, and is in efficiency unless it says otherwise. Low and high bound a 95% "
        "interval, from paired differences, one for each repeat. Other readings of the paper that "
        f"were tried, under which a claim may hold: {', '.join(others.reading.unique())}."
    )
    claims = ours.drop(columns="reading").assign(**{"holds under": elsewhere})
    table = partial(Table, note=note, hidden=("measure",))
    return (
        table("The paper's claims", frame=claims),
        table("The claims under other readings", frame=others, groups=("reading",)),
    )
