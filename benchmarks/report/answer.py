"""What the runs of one rule set and objective come to, in plain words."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.analysis.comparison import TIE, networks_needed, pairs_of
from ceem_mc.benchmarks.analysis.networks import unit_noun
from ceem_mc.benchmarks.analysis.outcomes import gaps, is_feasible, shared, solvable
from ceem_mc.benchmarks.report.table import Table
from ceem_mc.benchmarks.report.wording import Wording, wording_of
from ceem_mc.ground.wording import counted, listed

_RELATIONS = {
    "better": "is better than",
    "worse": "is worse than",
    "undecided": "cannot be told apart from",
}
_TURNED = {"better": "worse", "worse": "better", "undecided": "undecided"}


def answer(
    runs: pd.DataFrame, tables: Mapping[str, Table], users: Collection[str], under_test: str | None
) -> list[str]:
    """The leader's standing, then that of each of the `users`' own methods, then the caveats."""
    ranking, pairs = (
        tables[name].frame if name in tables else pd.DataFrame()
        for name in ("ranking", "comparison")
    )
    kept = solvable(runs)
    sentences = [
        _standing(row, ranking, pairs, kept)
        for place, row in enumerate(ranking.to_dict("records"))
        if place == 0 or row["method"] in (*users, under_test)
    ]
    return [*dict.fromkeys(sentences), *_shortcomings(runs), *_caveats(runs, under_test)]


def _standing(
    row: dict[str, Any], ranking: pd.DataFrame, pairs: pd.DataFrame, runs: pd.DataFrame
) -> str:
    method, words = str(row["method"]), wording_of(runs)
    if not row["feasible"]:
        alone = len(ranking) == 1 or ranking.feasible.any()
        return f"{method} finds no feasible plan." if alone else "No method finds a feasible plan."
    place = "" if len(ranking) == 1 else f"ranks {_ordinal(row['rank'], ranking)} of {len(ranking)}"
    gap = _gap_words(row["gap low"], row["gap high"], words)
    if row["gap high"] > TIE and pd.notna(row["travel excess high"]):
        least, most = (f"{row[f'travel excess {end}']:.1%}" for end in ("low", "high"))
        gap += f" ({least if least == most else f'{least} to {most}'} more travel)"
    mean = row[words.name]
    facts = " and ".join(filter(None, [place, gap])) or (
        f"has a mean {words.noun} of {mean:.{words.digits}f}"
        if pd.notna(mean)
        else "does not always find a feasible plan"
    )
    verdicts = relations(method, pairs, list(ranking.method), unit_noun(runs))
    return f"{method} {facts}." + (f" It {verdicts}." if verdicts else "")


def relations(method: str, pairs: pd.DataFrame, rivals: Sequence[str], unit: str) -> str:
    """Such as "is better than a, and cannot be told apart from b". Rivals come in this order."""
    found: dict[str, dict[str, str]] = {verdict: {} for verdict in _RELATIONS}
    for pair in pairs.itertuples():
        if method in (pair.method, pair.rival):
            is_first = method == pair.method
            rival, needed = pair.rival if is_first else pair.method, pair.needed
            advice = f" (about {needed:,.0f} {unit}s would settle it)" if pd.notna(needed) else ""
            found[pair.verdict if is_first else _TURNED[pair.verdict]][rival] = rival + advice
    clauses = [
        f"{_RELATIONS[verdict]} {listed([own[name] for name in rivals if name in own])}"
        for verdict, own in found.items()
        if own
    ]
    return listed(clauses, ", and ") if clauses else ""


def _ordinal(number: int, ranking: pd.DataFrame) -> str:
    ending = (
        "th" if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    )
    return f"{'equal ' * int((ranking['rank'] == number).sum() > 1)}{number}{ending}"


def _gap_words(low: float, high: float, words: Wording) -> str:
    if pd.isna(low):
        return ""
    if pd.isna(high):
        return f"is on average {words.short_by(low)} the best plan found"
    if high <= TIE:
        return "finds the optimum in every run"
    return f"is on average {words.short_by(low, high)} the optimum"


def _shortcomings(runs: pd.DataFrame) -> Iterator[str]:
    for method, own in solvable(runs).groupby("method", sort=False):
        if (feasible := is_feasible(own).sum()) == len(own):
            continue
        text = f"{method} is feasible in {feasible:,} of {counted(len(own), 'run')}"
        if failed := own.failure.isin(["crash", "timeout"]).sum():
            text += f", and crashes or times out in {failed:,}"
        if missing := (own.failure == "missing").sum():
            text += f", and has no saved plan for {missing:,}"
        text += "."
        for row in gaps(own[own.broken == "floor"]).to_dict("records"):
            text += (
                f" In {row['plans']:,} it breaks only the floor, and there it is "
                f"{wording_of(runs).short_by(row['mean gap'])} the {row['against']}."
            )
        yield text


def _caveats(runs: pd.DataFrame, under_test: str | None) -> Iterator[str]:
    kept = solvable(runs)
    total, possible = runs.instance.nunique(), kept.instance.nunique()
    common = shared(runs).instance.nunique()
    if possible < total:
        yield (
            f"{total - possible:,} of {counted(total, 'instance')} are proven to have no plan that "
            "meets their floor and rules, and are left out."
        )
    if common < possible:
        yield (
            f"Only {common:,} of {possible:,} instances have runs of every method, and the ranking "
            "is over those. Each verdict is over the instances that its two methods share."
        )
    yield from evidence(kept, under_test)


def evidence(runs: pd.DataFrame, under_test: str | None) -> Iterator[str]:
    """How many independent units the verdicts rest on, where that needs saying."""
    count, unit, methods = runs.network.nunique(), unit_noun(runs), list(runs.method.unique())
    if unit == "network":
        yield (
            f"Instances that share a seed, or their sensors, count as one network: these "
            f"{runs.instance.nunique():,} are {counted(count, unit)} in verdicts and intervals."
        )
    pairs = len(pairs_of(methods, under_test))
    if pairs and count < (needed := networks_needed(pairs)):
        yield (
            f"With {counted(count, unit)}, no difference can pass the test: {len(methods)} "
            f"methods need at least {needed}. More repeats or files help, and more runs do not."
        )
