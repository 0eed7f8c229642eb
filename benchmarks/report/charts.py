"""Figures that compare methods over a table of runs."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter, ScalarFormatter

from ceem_mc.benchmarks.estimates import Estimate
from ceem_mc.benchmarks.report.tables import breaks, is_feasible, measured_against
from ceem_mc.plots.style import DASHES, literal, panels, series_style
from ceem_mc.problem.result import RULE_NAMES

BOUND = "certified bound"


class Chart(NamedTuple):
    name: str
    caption: str
    figure: Figure


def by_method(
    runs: pd.DataFrame, methods: Sequence[str]
) -> Iterator[tuple[str, Any, pd.DataFrame]]:
    """A method keeps its colour and marker in every figure."""
    for index, method in enumerate(methods):
        if len(own := runs[runs.method == method]):
            yield literal(method), series_style(index), own


def _rule_panels(
    runs: pd.DataFrame, height: float
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    groups = list(runs.groupby("rules", sort=False))
    figure, axes = panels(len(groups), 1, 8, height)
    for each, (rules, _) in zip(axes, groups, strict=True):
        each.set_title(rules, fontsize=9)
    return figure, [(each, own) for each, (_, own) in zip(axes, groups, strict=True)]


def add_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        place: dict[str, Any] = {
            "loc": "outside lower center",
            "ncols": min(5, len(entries)),
            "frameon": False,
        }
        figure.legend(entries.values(), entries, fontsize=9, **place)


def _boxes(axes: Axes, series: list[tuple[str, Any, pd.Series]]) -> None:
    for row, (_, style, values) in enumerate(series):
        lines = {
            part: {"color": style["color"]} for part in ("boxprops", "whiskerprops", "capprops")
        }
        options: dict[str, Any] = {"medianprops": {"color": "black"}, "showfliers": False, **lines}
        axes.boxplot(values, positions=[row], orientation="horizontal", widths=0.6, **options)
        shown = values.iloc[:: 1 + len(values) // 300]
        jitter = np.linspace(-0.2, 0.2, len(shown) + 2)[1:-1]
        axes.plot(shown, row + jitter, ls="", markersize=3, alpha=0.5, **style)
    axes.set_yticks(range(len(series)), [label for label, _, _ in series], fontsize=9)
    axes.invert_yaxis()


def gap_chart(runs: pd.DataFrame, methods: Sequence[str]) -> Iterator[Chart]:
    scored = runs[runs.gap.notna()]
    if scored.empty:
        return
    figure, parts = _rule_panels(scored, 1.2 + 0.45 * len(methods))
    for axes, group in parts:
        _boxes(
            axes,
            [
                (f"{label}: {against} ({len(some)})", style, some.gap)
                for label, style, own in by_method(group, methods)
                for against, some in own.groupby(measured_against(own))
            ],
        )
        axes.set(xlabel="gap", xlim=np.array([-0.02, 1.03]) * (scored.gap.max() or 0.01))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    yield Chart("gaps", "Gaps by method and reference, with the number of plans.", figure)


def violation_chart(runs: pd.DataFrame, methods: Sequence[str]) -> Iterator[Chart]:
    rules = [rule for rule in RULE_NAMES if breaks(runs, rule).any()]
    if not rules:
        return
    figure, parts = _rule_panels(runs, 2.8)
    width = 0.8 / len(methods)
    for axes, group in parts:
        for index, (label, style, own) in enumerate(by_method(group, methods)):
            places = np.arange(len(rules)) - 0.4 + (index + 0.5) * width
            shares = [breaks(own, rule).mean() for rule in rules]
            bars = axes.bar(places, shares, width, color=style["color"], label=label)
            axes.bar_label(bars, fmt="{:.0%}", fontsize=8)
        axes.set_xticks(range(len(rules)), rules)
        axes.set(ylim=(0, 1.1), ylabel="share of runs")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(figure)
    yield Chart("violations", "How often each rule is broken.", figure)


def draw_curves(axes: Axes, runs: pd.DataFrame, methods: Sequence[str], x: str) -> None:
    """Mean efficiency against a column, with 95% bands."""
    for label, style, own in by_method(runs, [*methods, BOUND]):
        points = {value: Estimate.of(some.efficiency) for value, some in own.groupby(x)}
        mean, low, high = np.array(list(points.values())).T
        axes.plot(
            list(points),
            mean,
            label=label,
            markersize=4,
            ls="--" if label == BOUND else "-",
            **style,
        )
        axes.fill_between(list(points), low, high, color=style["color"], alpha=0.2, linewidth=0)
    axes.set_ylabel("efficiency")


def grid_chart(runs: pd.DataFrame, methods: Sequence[str]) -> Iterator[Chart]:
    columns = ["sensors", "chargers", *(c for c in runs if c.startswith("grid_"))]
    varied = [column for column in columns if runs[column].nunique() > 1]
    groups = list(runs.groupby("rules", sort=False))
    if not varied:
        return
    figure, axes = panels(len(varied) * len(groups), min(len(varied), 3), 4.4, 3.4)
    for each, (column, (rules, group)) in zip(
        axes, ((c, g) for g in groups for c in varied), strict=True
    ):
        is_number = pd.api.types.is_numeric_dtype(group[column])
        draw_curves(each, group if is_number else group.astype({column: str}), methods, column)
        each.set_xlabel(column.removeprefix("grid_"))
        each.set_title(rules, fontsize=8)
        if column in ("sensors", "chargers"):
            each.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    add_legend(figure)
    caption = (
        "Mean efficiency with 95% intervals, over all plans, including those that break rules."
    )
    yield Chart("sweeps", caption, figure)


def profile_ratios(runs: pd.DataFrame, cost: pd.Series, counts: pd.Series) -> pd.Series:
    """Dolan and Moré: each cost over the instance's least; infinite if it does not count."""
    cost = cost.clip(lower=1e-9).where(counts, np.inf)
    return (cost / cost.groupby(runs.instance).transform("min")).fillna(np.inf)


def profile_chart(runs: pd.DataFrame, methods: Sequence[str]) -> Iterator[Chart]:
    travel, feasible = runs.moving_energy / runs.charging_energy, is_feasible(runs)
    measures = {
        "moving/charging, all rules": profile_ratios(runs, travel, feasible),
        "moving/charging, floor waived": profile_ratios(
            runs, travel, feasible | (runs.broken == "floor")
        ),
        "seconds to any plan": profile_ratios(
            runs, runs.seconds.clip(lower=1e-3), runs.efficiency.notna()
        ),
    }
    figure, axes = panels(3, 3, 3.4, 3.6)
    for each, (title, ratios) in zip(axes, measures.items(), strict=True):
        end = 1.05 * np.nanmax([1.0, ratios[np.isfinite(ratios)].max()])
        steps = np.geomspace(1 + 1e-9, end, 300)
        for index, (label, style, own) in enumerate(by_method(runs, methods)):
            share = np.searchsorted(np.sort(ratios[own.index]), steps, side="right") / len(own)
            each.plot(
                steps,
                share,
                label=label,
                markevery=(7 * index, 60),
                markersize=4,
                ls=DASHES[index % 4],
                **style,
            )
        each.set(
            ylim=(-0.03, 1.03),
            xlabel="factor over the best",
            xscale="log" if end > 10 else "linear",
        )
        each.set_title(title, fontsize=9)
    axes[0].set_ylabel("share of instances")
    add_legend(figure)
    caption = (
        "Performance profiles: the share of instances on which a method is within a factor of the "
        "best one. Runs that fail or break a rule stay in the denominator."
    )
    yield Chart("profiles", caption, figure)


def time_chart(runs: pd.DataFrame, methods: Sequence[str]) -> Iterator[Chart]:
    figure, (axes,) = panels(1, 1, 7, 3.6)
    for label, style, own in by_method(runs, methods):
        seconds = own.seconds.clip(lower=1e-4).groupby(own.sensors)
        axes.plot(seconds.median(), label=label, **style)
        band = seconds.quantile(0.1), seconds.quantile(0.9)
        axes.fill_between(band[0].index, *band, color=style["color"], alpha=0.15, linewidth=0)
    axes.set(xlabel="sensors", ylabel="seconds", yscale="log")
    if runs.sensors.max() > 10 * runs.sensors.min():
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure)
    yield Chart(
        "times", "Median time against size, in a band from the 10th to the 90th percentile.", figure
    )


def balance_chart(runs: pd.DataFrame, methods: Sequence[str]) -> Iterator[Chart]:
    fleets = runs[(runs.chargers > 1) & runs.travel_imbalance.notna()]
    if fleets.empty:
        return
    figure, (axes,) = panels(1, 1, 7, 1.2 + 0.4 * len(methods))
    _boxes(
        axes,
        [(label, style, own.travel_imbalance) for label, style, own in by_method(fleets, methods)],
    )
    axes.set_xlabel("standard deviation of the chargers' travel, over its mean")
    yield Chart(
        "balance", "How unevenly each plan spreads travel over its chargers; 0 is even.", figure
    )
