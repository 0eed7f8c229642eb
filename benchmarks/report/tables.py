"""The report's tables: which statistic each holds, and what its reader must know."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import pandas as pd

from ceem_mc.benchmarks.analysis import comparison, outcomes, summaries
from ceem_mc.benchmarks.analysis.networks import unit_noun
from ceem_mc.benchmarks.report.disclosure import FIGURES, Disclosure
from ceem_mc.benchmarks.report.table import Table
from ceem_mc.benchmarks.report.wording import wording_of
from ceem_mc.problem.result import CUSTOM_RULE


def by_rules(runs: pd.DataFrame, statistic: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    parts = {rules: statistic(own) for rules, own in runs.groupby("rules", sort=False)}
    if not (parts := {rules: part for rules, part in parts.items() if len(part)}):
        return pd.DataFrame()
    return pd.concat(parts, names=["rules"]).reset_index("rules").reset_index(drop=True)


def verdict_legend(runs: pd.DataFrame, under_test: str | None) -> dict[str, str]:
    pairs = f"the pairs with {under_test}, the method under test" if under_test else "the pairs"
    return {
        "low": "Low and high bound a 95% interval for the mean difference.",
        "p": "p is from the exact two-sided Wilcoxon signed-rank test, adjusted by Holm's method "
        f"over {pairs}.",
        "verdict": "A verdict needs p below 0.05, and ranks and mean that point the same way.",
        "needed": f"Needed is about how many {unit_noun(runs)}s like these would settle an "
        "undecided one, four times in five.",
    }


def one_difference(runs: pd.DataFrame, value: str) -> str:
    unit = unit_noun(runs)
    over = "its runs" if unit == "instance" else "the runs on all of its instances"
    return f"Each {unit} gives one difference: the method's {value} over {over}, minus the rival's."


def _legend(runs: pd.DataFrame) -> dict[str, str]:
    """For the columns that several tables have."""
    words, kept = wording_of(runs), outcomes.solvable(runs)
    gap = "The gap is to the optimum" + words.gap_unit
    if not kept.instance_status.eq("optimal").all():
        gap += "; where that is not proven, it runs from the gap to the best known plan to the gap "
        gap += "to the bound, if there is one"
    some_fail = not outcomes.is_feasible(kept).all()
    return {
        **dict.fromkeys((words.name, "mean", "difference"), words.no_plan * some_fail),
        "gap low": f"{gap}." + " It is given only where all runs are feasible." * some_fail,
        "travel excess low": "Travel excess is the gap as an excess in moving/charging.",
        "mean rank": "Mean rank is the mean of a method's places on the instances.",
        "seconds": "Seconds is the median.",
        "best": "Best is its best run's.",
        "sd": "Sd is the standard deviation over its runs.",
        "floor only": "Floor only is a plan that breaks no other rule.",
        "other rules": "Other rules is a plan that breaks some rule besides the floor.",
        "failed": "Failed is a crash, a time-out or a missing saved plan.",
        "unsolvable": "Unsolvable instances are proven to have no feasible plan.",
        "dead": "Dead is the mean number of sensors lost, over all plans, whatever they break.",
    }


def finished(
    tables: dict[str, Table], runs: pd.DataFrame, disclosure: Disclosure
) -> dict[str, Table]:
    """Those that have rows, each with its objective and what it must say of repair."""
    told = {name: disclosure.added_to(t, runs) for name, t in tables.items() if len(t.frame)}
    if len(repairs := by_rules(runs, disclosure.means)):
        note = (
            "Over each repaired method's plans: the share that broke no rule as it made them, and "
            "the mean shares of a plan's legs and of its energy that repair changed."
        )
        formats = dict.fromkeys(FIGURES.values(), ".1%")
        told["repair"] = Table("Repair", note, repairs, formats=formats, groups=("rules",))
    name = runs.objective.iloc[0]
    return {
        key: replace(t, frame=t.frame.assign(objective=name), hidden=(*t.hidden, "objective"))
        for key, t in told.items()
    }


def tables_of(runs: pd.DataFrame, under_test: str | None) -> dict[str, Table]:
    """Of the runs under one objective."""
    words = wording_of(runs)
    objective, noun = words.name, words.noun
    best: Literal["max", "min"] = "max" if words.objective.sense > 0 else "min"
    legend, sense = _legend(runs), " Less is better." * (best == "min")
    table = partial(Table, groups=("rules",), legend=legend)
    one_run = ("best", "sd", "runs") if runs.run.max() == 0 else ("runs",)
    figures = {"feasible": ".1%", "seconds": ".3f", "mean rank": ".2f", "travel excess": ".1%"}
    figures |= {"sensors": "{} sensors", "travel excess low": ".1%"}
    valued = (objective, "best", "mean", "sd", "best known", "bound", "difference", "low", "high")
    figures |= dict.fromkeys(valued, f".{words.digits}f")
    figures |= dict.fromkeys(("gap low", "mean gap", "worst gap"), words.gap_format)
    figures |= {"p": ".3f", "needed": ",.0f"}
    return {
        "ranking": table(
            "Ranking",
            f"Means over the solvable instances that all methods have run on.{sense}",
            by_rules(runs, comparison.ranking),
            formats=figures,
            best={"mean rank": "min", objective: best, "gap low": "min"},
            hidden=("mean rank",) if runs.method.nunique() < 3 else (),
        ),
        "comparison": table(
            "Verdicts",
            one_difference(runs, f"mean {noun}") + sense,
            by_rules(runs, partial(comparison.comparison, under_test=under_test)),
            formats=figures | {"method": "{} against"},
            groups=("rules", "method"),
            legend=legend | verdict_legend(runs, under_test),
        ),
        "sizes": table(
            "By size",
            f"Each method's {noun}, averaged over a size's instances.{sense}",
            by_rules(runs, summaries.by_size),
            formats=figures,
            groups=("rules", "sensors"),
            best={"best": best, "mean": best},
            hidden=(*one_run, "instances"),
        ),
        "instances": table(
            "By instance",
            f"Each method's {noun} on each instance.{sense}",
            by_rules(runs, summaries.by_instance),
            formats=figures,
            groups=("rules", "instance"),
            best={"best": best, "mean": best},
            hidden=(*one_run, "sensors"),
        ),
        "outcomes": table(
            "Outcomes",
            "Shares of all runs.",
            by_rules(runs, outcomes.outcomes),
            formats=dict.fromkeys(outcomes.ENDINGS, ".1%") | {"seconds": ".3f", "dead": ".2f"},
        ),
        "violations": table(
            "Rules broken",
            "The share of a method's runs whose plan breaks each rule.",
            by_rules(runs, outcomes.violations),
            formats=dict.fromkeys((*outcomes.RULES, CUSTOM_RULE), ".1%"),
        ),
        "gaps": table(
            "Each method by itself",
            "Each row is over its own subset of runs, so rows do not rank methods. A plan that "
            "breaks only the floor is measured under a floor that it does meet; one that breaks "
            "another rule gets no gap. A gap to a bound overstates the gap to the optimum.",
            by_rules(runs, outcomes.gaps),
            formats=figures,
            groups=("rules", "method"),
        ),
    }
