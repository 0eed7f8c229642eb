"""A map of an instance, and of a plan on it: stations, routes, and sensors by need and charge."""

import itertools
import math
import textwrap
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ceem_mc.ground.errors import check_type
from ceem_mc.ground.files import PathLike
from ceem_mc.plots.captions import caption
from ceem_mc.plots.fleet import idle, own_keys
from ceem_mc.plots.schedule import LIVING_HEIGHT, draw_living, draw_shifts
from ceem_mc.plots.style import COLOURS, DASHES, DEAD, GREY, HALO, literal, panels, save
from ceem_mc.plots.timeline import draw_timeline, timeline_height
from ceem_mc.problem import Instance, Plan, Result, Route, evaluate
from ceem_mc.problem.instance import check_instance

Point = tuple[float, float]
_MOST_LABELS, _MOST_STATION_LABELS, _ARROWS = 30, 60, 3
_MAP_HEIGHT = 7.4
_NEAR: dict[str, Any] = {"textcoords": "offset points", "zorder": 6}
_MISSED: dict[str, Any] = {"marker": "o", "color": "#E00000", "mfc": "none", "ms": 13, "mew": 2}
_KEY: dict[str, dict[str, Any]] = {
    "station": {"marker": "s"},
    "station that none leaves": {"marker": "s", "mfc": "white"},
    "at or below e_low": {"marker": "^"},
    "above e_low": {"marker": "o"},
    "not charged": {"marker": "o", "mfc": "white"},
    "missed rescue": _MISSED | {"ms": 9},
    "dead": DEAD,
    "leg travelled twice": {"ls": "-", "linewidth": 7, "alpha": 0.4},
}


def plot(
    instance: Instance,
    plan: Plan | Result | None = None,
    path: PathLike | None = None,
    *,
    ax: Axes | None = None,
) -> Figure:
    """Draw an instance, and a plan on it.

    A new figure also has a side view if there are heights, and a timeline if the plan is timed.
    For a schedule, it has the living sensors too.

    Args:
        instance: The problem.
        plan: A plan or a result.
        path: A .png, .pdf or .svg file to save it in.
        ax: Axes to draw on, in place of a new figure.
    """
    check_instance(instance)
    check_type("ax", ax, Axes | None, "a matplotlib Axes")
    result = None if plan is None else evaluate(instance, plan)
    title = f"{instance.name}  {_claim(plan, result) if result else ''}".strip()
    if isinstance(plan, Result) and plan.plan is None:
        result = None
    heights = instance.distances is None and instance.arrays().coordinates.shape[1] == 3
    axes, *beside = [ax] if ax else panels(1 + heights, 2, 7, _MAP_HEIGHT)[1]
    entries = draw(axes, instance, result, title)
    for side in beside:
        draw(side, _from_the_side(instance), result, "seen from the side")
        side.set(xlabel="x", ylabel="z")
    figure = cast(Figure, axes.get_figure(root=True))
    if result and instance.is_continuous and not ax:
        shifts, living = _added_below(figure, timeline_height(instance, result), LIVING_HEIGHT)
        draw_shifts(shifts, instance, result)
        draw_living(living, instance, result, bound_of(plan, result))
        add_key(axes, entries)
    elif result and instance.clock and not ax:
        (below,) = _added_below(figure, timeline_height(instance, result))
        draw_timeline(below, instance, result)
        add_key(axes, entries)
    else:
        add_key(ax or figure, entries)
    if path is not None:
        save(figure, path)
    return figure


def _holds(given: Result, scored: Result) -> bool:
    """A result's own status and bound hold only for the problem that it was made for."""
    facts = attrgetter(
        "operation", "objective", "rules", "theta", "timing", "constraints", "value", "feasible"
    )
    return given.plan is None or facts(given) == facts(scored)


def _claim(given: object, scored: Result) -> str:
    if isinstance(given, Result) and _holds(given, scored):
        return caption(given)
    return caption(scored.replace(method=""))


def bound_of(given: object, scored: Result) -> float | None:
    return given.value_bound if isinstance(given, Result) and _holds(given, scored) else None


def _added_below(figure: Figure, *heights: float) -> list[Axes]:
    ratios = [_MAP_HEIGHT, *heights]
    grid = figure.add_gridspec(len(ratios), len(figure.axes), height_ratios=ratios)
    for column, axes in enumerate(figure.axes):
        axes.set_subplotspec(grid[0, column])
    figure.set_figheight(sum(ratios) + 1)
    return [figure.add_subplot(grid[row, :]) for row in range(1, len(ratios))]


def _from_the_side(instance: Instance) -> Instance:
    return instance.replace(
        sensors=[replace(sensor, y=sensor.z or 0.0) for sensor in instance.sensors],
        chargers=[replace(charger, y=charger.z or 0.0) for charger in instance.chargers],
    )


def draw(axes: Axes, instance: Instance, result: Result | None, title: str) -> set[str]:
    """Returns the entries that the key needs."""
    at = {sensor.id: (sensor.x, sensor.y) for sensor in instance.sensors}
    routes = {route.charger: route for route in (result.routes if result else ())}
    star, entries = instance.rules.travel == "star", {"station"}
    charged: dict[str, tuple[str, float]] = {}
    at_home = idle(instance, result) if result else set()
    going = [charger for charger in instance.chargers if charger.id not in at_home]
    # Where chargers differ it matters whose a route is, and a shared station cannot tell.
    are_named = own_keys(instance) and len(going) <= _MOST_LABELS
    for index, charger in enumerate(going):
        turn, place = divmod(index, len(COLOURS))
        colour, home = COLOURS[place], (charger.x, charger.y)
        route = routes.get(charger.id, Route(charger.id))
        stops = [home if stop.at is None else at[stop.at] for stop in route.as_stops]
        walk = [home, *stops, *[home] * instance.comes_home(charger)]
        legs = [(home, stop) for stop in stops] if star else [*itertools.pairwise(walk)]
        dashes = DASHES[turn % len(DASHES)]
        lines, width = legs if star else [walk], 0.5 if instance.is_continuous else 1.1
        axes.add_collection(
            LineCollection(lines, colors=colour, linewidths=width, linestyles=dashes)
        )
        if len(going) <= _MOST_STATION_LABELS:
            _draw_arrows(axes, legs, colour)
        if are_named and stops:
            _draw_name(axes, charger.id, max(stops, key=partial(math.dist, home)), colour)
        if route.knot and not star:
            knot = [[at[end] for end in route.knot]]
            axes.add_collection(LineCollection(knot, colors=colour, linewidths=7, alpha=0.4))
            entries.add("leg travelled twice")
        axes.plot(*home, "s", color=colour, markersize=9, markeredgecolor="black", zorder=4)
        charged |= {sensor: (colour, e) for sensor, e in route.energy.items() if e > 0}
    if unused := {(c.x, c.y) for c in instance.chargers} - {(c.x, c.y) for c in going}:
        axes.plot(*np.array(sorted(unused)).T, "s", color="white", ms=9, mec=GREY, zorder=4)
        entries.add("station that none leaves")
    entries |= _draw_sensors(axes, instance, charged if result else None)
    faults = result.violations if result else ()
    if missed := [at[str(fault.sensor)] for fault in faults if fault.rule == "rescue"]:
        axes.plot(*np.array(missed).T, ls="", zorder=5, label="_missed rescue", **_MISSED)
        entries.add("missed rescue")
    if result and result.dead:
        cross: dict[str, Any] = DEAD | {"ms": float(np.clip(120 / math.sqrt(len(at)), 4, 11))}
        dead = np.array([at[sensor] for sensor in result.dead])
        axes.plot(*dead.T, ls="", zorder=5, label="_dead", **cross)
        entries.add("dead")
    _draw_labels(axes, instance)
    remarks = [instance.units.length] * bool(instance.units.length)
    remarks += ["legs are drawn straight, but cost what the distances say"] * bool(
        instance.distances
    )
    axes.set_xlabel("; ".join(remarks), fontsize=8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.tick_params(labelsize=8)
    axes.set_title(literal(textwrap.fill(title, 58)), fontsize=10)
    return entries


def _draw_arrows(axes: Axes, legs: Sequence[tuple[Point, Point]], colour: str) -> None:
    """Halfway along the longest few legs. One that is travelled both ways shows no direction."""
    both = set(legs)
    one_way = [(a, b) for a, b in legs if (b, a) not in both]
    for start, end in sorted(one_way, key=lambda leg: -math.dist(*leg))[:_ARROWS]:
        tail, head = (np.add(start, share * np.subtract(end, start)) for share in (0.54, 0.55))
        style = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.3}
        axes.annotate("", tuple(head), tuple(tail), arrowprops=style, fontsize=15)


def _draw_sensors(
    axes: Axes, instance: Instance, charged: dict[str, tuple[str, float]] | None
) -> set[str]:
    """A charged sensor has its charger's colour, and an area that grows with the amount."""
    given, blank = (charged, "white") if charged is not None else ({}, GREY)
    largest = max((amount for _, amount in given.values()), default=1.0)
    area = float(np.clip(6000 / len(instance.sensors), 2, 70))
    entries = (
        {"not charged"} if charged is not None and len(given) < len(instance.sensors) else set()
    )
    for urgent, entry in ((True, "at or below e_low"), (False, "above e_low")):
        sensors = [s for s in instance.sensors if (s.remaining <= instance.e_low) == urgent]
        styles = [given.get(sensor.id, (blank, 0.0)) for sensor in sensors]
        if sensors:
            entries.add(entry)
            axes.scatter(
                [sensor.x for sensor in sensors],
                [sensor.y for sensor in sensors],
                s=[area * (0.35 + amount / largest) for _, amount in styles],
                c=[colour for colour, _ in styles],
                marker=_KEY[entry]["marker"],
                edgecolors=[colour if amount else GREY for colour, amount in styles],
                linewidths=0.7,
                zorder=3,
            )
    return entries


def _draw_labels(axes: Axes, instance: Instance) -> None:
    for sensor in instance.sensors if len(instance.sensors) <= _MOST_LABELS else ():
        name, point = literal(sensor.id[:16]), (sensor.x, sensor.y)
        axes.annotate(name, point, (4, 4), fontsize=7, color="#333333", path_effects=HALO, **_NEAR)
    stations: dict[Point, list[str]] = {}
    for charger in instance.chargers:
        stations.setdefault((charger.x, charger.y), []).append(charger.id)
    for point, ids in stations.items() if len(stations) <= _MOST_STATION_LABELS else ():
        names = ", ".join(ids) if len(ids) <= 3 else f"{ids[0]} and {len(ids) - 1} more"
        _draw_name(axes, names, point)


def _draw_name(axes: Axes, name: str, above: Point, colour: str | None = None) -> None:
    backing = {"boxstyle": "round,pad=0.1", "color": "white", "alpha": 0.75}
    style: dict[str, Any] = {"fontsize": 8, "weight": "bold", "ha": "center", "bbox": backing}
    axes.annotate(literal(name[:32]), above, (0, -14), color=colour, **style, **_NEAR)


def add_key(to: Figure | Axes, entries: Collection[str]) -> None:
    handles = [
        Line2D([], [], label=label, **{"ls": "", "color": GREY} | style)  # type: ignore[arg-type]
        for label, style in _KEY.items()
        if label in entries
    ]
    if isinstance(to, Figure):
        across = len(handles) if to.get_figwidth() > 8 else 3
        to.legend(
            handles=handles, loc="outside lower center", ncols=across, frameon=False, fontsize=8
        )
    else:
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.06)}
        to.legend(handles=handles, ncols=3, frameon=False, fontsize=7, **below)
