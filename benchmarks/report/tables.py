"""The report's tables: which statistic each holds, and what its reader must know."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import pandas as pd

from ceem_mc.benchmarks.analysis import comparison, outcomes, summaries
from ceem_mc.benchmarks.report.table import Table
from ceem_mc.benchmarks.report.wording import wording_of

_RANGE = (
    "The gap is to the optimum; where that is not proven, it is the range from the gap to the best "
    "known plan to the gap to the bound. It is given only where all runs are feasible."
)


def tables_of(runs: pd.DataFrame) -> dict[str, Table]:
    """Of the runs under one objective."""

    def by_rules(statistic: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
        parts = {rules: statistic(own) for rules, own in runs.groupby("rules", sort=False)}
        if not (parts := {rules: part for rules, part in parts.items() if len(part)}):
            return pd.DataFrame()
        return pd.concat(parts, names=["rules"]).reset_index("rules").reset_index(drop=True)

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
            by_rules(comparison.ranking),
            formats=figures,
            groups=("rules",),
            best={"mean rank": "min", objective: best, "gap low": "min"},
            hidden=("mean rank",) if runs.method.nunique() < 3 else (),
        ),
        "comparison": Table(
            "Verdicts",
            f"Each instance gives one difference: the method's mean {noun} over its runs, minus "
            f"the rival's. {no_plan}{unmeasured * (not words.counts_no_plan_as_zero)} "
            "Low and high bound a 95% interval for the mean difference. p is "
            "from the two-sided Wilcoxon signed-rank test, adjusted by Holm's method. A verdict "
            "needs p below 0.05, and ranks and mean that point the same way.",
            by_rules(comparison.comparison),
            formats=figures | {"p": ".3f", "method": "{} against"},
            groups=("rules", "method"),
        ),
        "sizes": Table(
            "By size",
            "Means over a size's instances of the best, mean and standard deviation (sd) of each "
            f"method's {noun} over its runs. {no_plan} {gap_note}",
            by_rules(summaries.by_size),
            formats=figures,
            groups=("rules", "sensors"),
            best={"best": best, "mean": best},
            hidden=(*one_run, "instances"),
        ),
        "instances": Table(
            "By instance",
            f"The best, mean and standard deviation (sd) of each method's {noun} over its runs. "
            f"{no_plan} {gap_note}",
            by_rules(summaries.by_instance),
            formats=figures,
            groups=("rules", "instance"),
            best={"best": best, "mean": best},
            hidden=(*one_run, "sensors"),
        ),
        "outcomes": Table(
            "Outcomes",
            "Shares of all runs: plans that break no rule, only the floor, or another rule; runs "
            "with no plan; and crashes or time-outs. Unsolvable instances are proven to have "
            "no feasible plan. Seconds is the median."
            + " Dead is the mean number of sensors lost, over all plans, whatever they break."
            * bool(runs.dead.count()),
            by_rules(outcomes.outcomes),
            formats=dict.fromkeys(outcomes.ENDINGS, ".1%") | {"seconds": ".3f", "dead": ".2f"},
            groups=("rules",),
        ),
        "violations": Table(
            "Rules broken",
            "The share of a method's runs whose plan breaks each rule.",
            by_rules(outcomes.violations),
            formats=dict.fromkeys(outcomes.RULES, ".1%"),
            groups=("rules",),
        ),
        "gaps": Table(
            "Each method by itself",
            "Each row is over its own subset of runs, so rows do not rank methods. A plan that "
            "breaks only the floor is measured under a floor that it does meet; one that breaks "
            "another rule gets no gap. A gap to a bound overstates the gap to the optimum.",
            by_rules(outcomes.gaps),
            formats=figures,
            groups=("rules", "method"),
        ),
    }
    return {
        name: replace(
            table,
            frame=table.frame.assign(objective=objective),
            hidden=(*table.hidden, "objective"),
        )
        for name, table in tables.items()
        if not table.frame.empty
    }
