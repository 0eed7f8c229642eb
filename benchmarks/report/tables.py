"""The report's tables: which statistic each holds, and what its reader must know."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import pandas as pd

from ceem_mc.benchmarks.analysis import comparison, outcomes, summaries
from ceem_mc.benchmarks.analysis.repairs import repairs
from ceem_mc.benchmarks.report.disclosure import Disclosure
from ceem_mc.benchmarks.report.table import Table
from ceem_mc.benchmarks.report.wording import wording_of

_RANGE = (
    "The gap is to the optimum; where that is not proven, it is the range from the gap to the best "
    "known plan to the gap to the bound. It is given only where all runs are feasible."
)


def by_rules(runs: pd.DataFrame, statistic: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    parts = {rules: statistic(own) for rules, own in runs.groupby("rules", sort=False)}
    if not (parts := {rules: part for rules, part in parts.items() if len(part)}):
        return pd.DataFrame()
    return pd.concat(parts, names=["rules"]).reset_index("rules").reset_index(drop=True)


def verdict_note(under_test: str | None, family: str = "all") -> str:
    pairs = f"the pairs with {under_test}, the method under test" if under_test else "the pairs"
    pairs += f", within {family}" * (family != "all")
    return (
        "Low and high bound a 95% interval for the mean difference. p is from the two-sided "
        f"Wilcoxon signed-rank test, adjusted by Holm's method over {pairs}. A verdict needs p "
        "below 0.05, and ranks and mean that point the same way. Needed is about how many "
        "instances like these would settle an undecided one, four times in five."
    )


def repair_table(runs: pd.DataFrame, disclosure: Disclosure) -> Table:
    return Table(
        "Repair",
        "Over each repaired method's plans: the share that broke no rule as it made them, and the "
        "mean shares of a plan's legs and of its energy that repair changed.",
        by_rules(runs, partial(repairs, repaired=disclosure.repaired)),
        formats=dict.fromkeys(("feasible before", "legs changed", "energy changed"), ".1%"),
        groups=("rules",),
    )


def finished(
    tables: dict[str, Table], runs: pd.DataFrame, disclosure: Disclosure
) -> dict[str, Table]:
    """Those that have rows, each with its objective and what it must say of repair."""
    objective = runs.objective.iloc[0]
    return {
        name: replace(
            told, frame=told.frame.assign(objective=objective), hidden=(*told.hidden, "objective")
        )
        for name, table in tables.items()
        if not table.frame.empty
        for told in [table if name == "repair" else disclosure.added_to(table, runs)]
    }


def tables_of(
    runs: pd.DataFrame, disclosure: Disclosure, under_test: str | None = None
) -> dict[str, Table]:
    """Of the runs under one objective."""
    words = wording_of(runs)
    objective, noun, no_plan = words.name, words.noun, words.no_plan
    best: Literal["max", "min"] = "max" if words.objective.sense > 0 else "min"
    gap_note = _RANGE + " It is a number of deaths." * (not words.gap_is_share)
    excess_note = " Travel excess is the same range, as the excess in moving/charging."
    unmeasured = (
        " Wins, ties and losses count such runs; the difference is over the instances without any."
    )
    one_run = ("best", "sd", "runs") if runs.run.max() == 0 else ("runs",)
    figures = {"feasible": ".1%", "seconds": ".3f", "mean rank": ".2f", "travel excess": ".1%"}
    figures |= {"sensors": "{} sensors", "travel excess low": ".1%"}
    valued = (objective, "best", "mean", "sd", "best known", "bound", "difference", "low", "high")
    figures |= dict.fromkeys(valued, f".{words.digits}f")
    figures |= dict.fromkeys(("gap low", "mean gap", "worst gap"), words.gap_format)
    tables = {
        "ranking": Table(
            "Ranking",
            "Means over the instances that all methods have run on, leaving out any proven "
            f"infeasible. {no_plan} {gap_note}{excess_note * (objective == 'efficiency')} "
            "Mean rank is the mean of a method's places on the instances. Seconds is the median.",
            by_rules(runs, comparison.ranking),
            formats=figures,
            groups=("rules",),
            best={"mean rank": "min", objective: best, "gap low": "min"},
            hidden=("mean rank",) if runs.method.nunique() < 3 else (),
        ),
        "comparison": Table(
            "Verdicts",
            f"Each instance gives one difference: the method's mean {noun} over its runs, minus "
            f"the rival's. {no_plan}{unmeasured * (not words.counts_no_plan_as_zero)} "
            + verdict_note(under_test),
            by_rules(runs, partial(comparison.comparison, under_test=under_test)),
            formats=figures | {"p": ".3f", "needed": ",.0f", "method": "{} against"},
            groups=("rules", "method"),
        ),
        "sizes": Table(
            "By size",
            "Means over a size's instances of the best, mean and standard deviation (sd) of each "
            f"method's {noun} over its runs. {no_plan} {gap_note}",
            by_rules(runs, summaries.by_size),
            formats=figures,
            groups=("rules", "sensors"),
            best={"best": best, "mean": best},
            hidden=(*one_run, "instances"),
        ),
        "instances": Table(
            "By instance",
            f"The best, mean and standard deviation (sd) of each method's {noun} over its runs. "
            f"{no_plan} {gap_note}",
            by_rules(runs, summaries.by_instance),
            formats=figures,
            groups=("rules", "instance"),
            best={"best": best, "mean": best},
            hidden=(*one_run, "sensors"),
        ),
        "outcomes": Table(
            "Outcomes",
            "Shares of all runs: plans that break no rule, only the floor, or another rule; runs "
            "with no plan; and crashes, time-outs or missing plans. Unsolvable instances are "
            "proven to have no feasible plan. Seconds is the median."
            + " Dead is the mean number of sensors lost, over all plans, whatever they break."
            * bool(runs.dead.count()),
            by_rules(runs, outcomes.outcomes),
            formats=dict.fromkeys(outcomes.ENDINGS, ".1%") | {"seconds": ".3f", "dead": ".2f"},
            groups=("rules",),
        ),
        "violations": Table(
            "Rules broken",
            "The share of a method's runs whose plan breaks each rule.",
            by_rules(runs, outcomes.violations),
            formats=dict.fromkeys(outcomes.RULES, ".1%"),
            groups=("rules",),
        ),
        "gaps": Table(
            "Each method by itself",
            "Each row is over its own subset of runs, so rows do not rank methods. A plan that "
            "breaks only the floor is measured under a floor that it does meet; one that breaks "
            "another rule gets no gap. A gap to a bound overstates the gap to the optimum.",
            by_rules(runs, outcomes.gaps),
            formats=figures,
            groups=("rules", "method"),
        ),
        "repair": repair_table(runs, disclosure),
    }
    return finished(tables, runs, disclosure)
