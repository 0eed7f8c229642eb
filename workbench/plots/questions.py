"""The figures of a sweep and of a front. A filled marker is proven, and a hollow one is not."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ceem_mc.ground.files import PathLike
from ceem_mc.plots.style import COLOURS, GREY, literal, panels, save
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.result import value_in

_MEASURES = {"travel": "moving energy", "charge": "charging energy", "makespan": "makespan (s)"}


def plot_sweep(instance: Instance, name: str, results: Sequence[Result], path: PathLike) -> None:
    figure, (axes,) = panels(1, 1, 6, 4)
    given = [each.options[name] for each in results]
    # Values with units stand side by side, in their order.
    places = given if all(isinstance(v, Real) for v in given) else [literal(str(v)) for v in given]
    nothing = float("nan")
    bounds = [nothing if each.value_bound is None else each.value_bound for each in results]
    values = [each.value or 0.0 if each.feasible else nothing for each in results]
    axes.plot(places, bounds, "_--", color=GREY, lw=1, ms=12, label="bound")
    axes.plot(places, values, color=COLOURS[0], lw=1)
    _mark(axes, places, values, results)
    for status, marker, label in (
        ("infeasible", "x", "no plan exists"),
        ("unknown", "+", "no plan found"),
    ):
        if at := [
            place for place, each in zip(places, results, strict=True) if each.status == status
        ]:
            along = axes.get_xaxis_transform()
            axes.plot(at, [0.03] * len(at), marker, color=COLOURS[1], transform=along, label=label)
    _finish(axes, instance, name, results[0].objective)
    save(figure, path)


def plot_front(
    instance: Instance, first: str, second: str, results: Sequence[Result], path: PathLike
) -> None:
    figure, (axes,) = panels(1, 1, 6, 4)
    plans = [each for each in results if each.feasible]
    across, up = ([value_in(each, name) for each in plans] for name in (first, second))
    axes.step(across, up, where="post", color=COLOURS[0], lw=1)
    _mark(axes, across, up, plans)
    _finish(axes, instance, first, second)
    save(figure, path)


def _mark(axes: Axes, across: list[Any], up: list[Any], results: Sequence[Result]) -> None:
    for status, face, label in (
        ("optimal", COLOURS[0], "proven"),
        ("feasible", "white", "not proven"),
    ):
        chosen = [place for place, each in enumerate(results) if each.status == status]
        if chosen:
            points = [across[place] for place in chosen], [up[place] for place in chosen]
            axes.plot(*points, "o", color=COLOURS[0], mfc=face, label=label)


def _finish(axes: Axes, instance: Instance, across: str, up: str) -> None:
    for axis, name in ((axes.xaxis, across), (axes.yaxis, up)):
        unit = instance.units.energy if name in ("travel", "charge") else ""
        axis.set_label_text(literal(_MEASURES.get(name, name) + f" ({unit})" * bool(unit)))
        if name in ("deaths", "chargers"):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title(literal(instance.name))
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
