"""The sentences that open a report."""

import pandas as pd

from ceem_mc.benchmarks.report.tables import Table, is_feasible, measured_against, own_reading


def conclusion(runs: pd.DataFrame, tables: dict[str, Table]) -> list[tuple[str, list[str]]]:
    """Headings, each with its sentences."""
    parts = []
    if len(faulty := runs[runs.error != ""]):
        faults = [
            f"{row.instance}, {row.method}: {row.error}." for row in faulty.head(5).itertuples()
        ]
        parts.append(
            (f"Error: {len(faulty)} runs contradict their reference, and have no gap", faults)
        )
    if "claims" in tables:
        claims = tables["claims"].frame
        lines = [
            f"{verdict.capitalize()} ({len(own)} of {len(claims)}): {'; '.join(own.claim)}."
            for verdict, own in claims.groupby("verdict")
        ]
        parts.append(("The paper's claims", lines))
    for rules, own in own_reading(runs).groupby("rules", sort=False):
        lines = [_about(method, each) for method, each in own.groupby("method", sort=False)]
        if impossible := own[own.instance_status == "infeasible"].instance.nunique():
            lines.append(
                f"{impossible} of the {own.instance.nunique()} instances are proven to have no "
                "plan that meets their own floor and rules."
            )
        parts.append((f"Rules: {rules}", lines))
    return parts


def _about(method: str, runs: pd.DataFrame) -> str:
    text = f"{method} gives a feasible plan in {is_feasible(runs).sum():,} of {len(runs):,} runs"
    if failed := (runs.failure != "").sum():
        text += f", and crashes or times out in {failed:,}"
    scored = runs[runs.gap.notna()]
    gaps = [
        f"{own.gap.mean():.2%} to the {against} ({len(own):,} plan{'s' * (len(own) > 1)})"
        for against, own in scored.groupby(measured_against(scored))
    ]
    return f"{text}. Its mean gap is {', and '.join(gaps)}." if gaps else f"{text}."
