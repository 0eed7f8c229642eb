"""The report's tables: which statistic each holds, and what its reader must know."""

from collections.abc import Callable

import pandas as pd

from ceem_mc.benchmarks.analysis import comparison, outcomes, summaries
from ceem_mc.benchmarks.report.table import Table
from ceem_mc.problem.result import RULE_NAMES

_ZERO = "A run without a feasible plan counts as efficiency 0."
_RANGE = (
    "The gap is to the optimum; where that is not proven, it is the range from the gap to the best "
    "known plan to the gap to the bound. It is given only where all runs are feasible."
)


def tables_of(runs: pd.DataFrame) -> dict[str, Table]:
    def by_rules(statistic: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
        parts = {rules: statistic(own) for rules, own in runs.groupby("rules", sort=False)}
        if not (parts := {rules: part for rules, part in parts.items() if len(part)}):
            return pd.DataFrame()
        return pd.concat(parts, names=["rules"]).reset_index("rules").reset_index(drop=True)

    one_run = ("best", "sd", "runs") if runs.run.max() == 0 else ("runs",)
    figures = {"feasible": ".1%", "seconds": ".3f", "mean rank": ".2f", "travel excess": ".1%"}
    figures |= {"sensors": "{} sensors", "travel excess low": ".1%"}
    tables = {
        "ranking": Table(
            "Ranking",
            "Means over the instances that all methods have run on, leaving out any proven "
            f"infeasible. {_ZERO} {_RANGE} Travel excess is the same range, as the excess in "
            "moving/charging. Mean rank is the mean of a method's places on the instances. "
            "Seconds is the median.",
            by_rules(comparison.ranking),
            ("gap low",),
            figures,
            ("rules",),
            {"mean rank": "min", "efficiency": "max", "gap low": "min"},
            ("mean rank",) if runs.method.nunique() < 3 else (),
        ),
        "comparison": Table(
            "Verdicts",
            "Each instance gives one difference: the method's mean efficiency over its runs, minus "
            f"the rival's. {_ZERO} Low and high bound a 95% interval for the mean difference. p is "
            "from the two-sided Wilcoxon signed-rank test, adjusted by Holm's method. A verdict "
            "needs p below 0.05, and ranks and mean that point the same way.",
            by_rules(comparison.comparison),
            formats={"p": ".3f", "method": "{} against"},
            groups=("rules", "method"),
        ),
        "sizes": Table(
            "By size",
            "Means over a size's instances of the best, mean and standard deviation (sd) of each "
            f"method's efficiency over its runs. {_ZERO} {_RANGE}",
            by_rules(summaries.by_size),
            ("gap low",),
            figures,
            ("rules", "sensors"),
            {"best": "max", "mean": "max"},
            (*one_run, "instances"),
        ),
        "instances": Table(
            "By instance",
            "The best, mean and standard deviation (sd) of each method's efficiency over its runs. "
            f"{_ZERO} {_RANGE}",
            by_rules(summaries.by_instance),
            ("gap low",),
            figures,
            ("rules", "instance"),
            {"best": "max", "mean": "max"},
            (*one_run, "sensors"),
        ),
        "outcomes": Table(
            "Outcomes",
            "Shares of all runs: plans that break no rule, only the floor, or another rule; runs "
            "with no plan; and crashes or time-outs. Unsolvable instances are proven to have "
            "no feasible plan. Seconds is the median.",
            by_rules(outcomes.outcomes),
            formats=dict.fromkeys(outcomes.ENDINGS, ".1%") | {"seconds": ".3f"},
            groups=("rules",),
        ),
        "violations": Table(
            "Rules broken",
            "The share of a method's runs whose plan breaks each rule.",
            by_rules(outcomes.violations),
            formats=dict.fromkeys(RULE_NAMES, ".1%"),
            groups=("rules",),
        ),
        "gaps": Table(
            "Each method by itself",
            "Each row is over its own subset of runs, so rows do not rank methods. A plan that "
            "breaks only the floor is measured under a floor that it does meet; one that breaks "
            "another rule gets no gap. A gap to a bound overstates the gap to the optimum.",
            by_rules(outcomes.gaps),
            ("mean gap", "worst gap"),
            figures,
            ("rules", "method"),
        ),
    }
    return {name: table for name, table in tables.items() if not table.frame.empty}
