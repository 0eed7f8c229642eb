"""A map of a plan: stations, routes, knots, and sensors by status and charge."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ceem_mc.ground.files import PathLike
from ceem_mc.plots.style import COLOURS, DASHES, literal, panels, save
from ceem_mc.problem import Instance, Plan, Result, Route, evaluate

_MOST_LABELS = 30
_GREY = "#666666"


def plot(instance: Instance, plan: Plan | Result, path: PathLike | None = None) -> Figure:
    """Draw a plan or a result, and save it if a .png, .pdf or .svg path is given."""
    result = plan if isinstance(plan, Result) else evaluate(instance, plan)
    figure, (axes,) = panels(1, 1, 7, 7.4)
    draw_plan(axes, instance, Plan.of(result), f"{instance.name}  {caption(result)}".strip())
    add_key(figure)
    if path is not None:
        save(figure, path)
    return figure


def caption(result: Result) -> str:
    score = "" if result.efficiency is None else f", efficiency {result.efficiency:.4f}"
    broken = ", ".join(dict.fromkeys(violation.rule for violation in result.violations))
    return f"{result.method}: {f'breaks {broken}' if broken else result.status}{score}"


def draw_plan(axes: Axes, instance: Instance, plan: Plan, title: str) -> None:
    at = {sensor.id: (sensor.x, sensor.y) for sensor in instance.sensors}
    routes = {route.charger: route for route in plan.routes}
    charged: dict[str, tuple[str, float]] = {}
    for index, charger in enumerate(instance.chargers):
        turn, place = divmod(index, len(COLOURS))
        colour, home = COLOURS[place], (charger.x, charger.y)
        route = routes.get(charger.id, Route(charger.id))
        stops = [at[stop] for stop in route.path]
        star = instance.rules.travel == "star"
        lines = [[home, stop] for stop in stops] if star else [[home, *stops, home]]
        dashes = DASHES[turn % len(DASHES)]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=1.1, linestyles=dashes))
        tied = [[at[end] for end in route.knot]] if route.knot and not star else []
        axes.add_collection(LineCollection(tied, colors=colour, linewidths=7, alpha=0.4))
        axes.plot(*home, "s", color=colour, markersize=9, markeredgecolor="black", zorder=4)
        charged |= {sensor: (colour, e) for sensor, e in route.energy.items() if e > 0}
    _draw_sensors(axes, instance, charged)
    if len(at) <= _MOST_LABELS:
        for name, point in at.items():
            offset = {"xytext": (4, 4), "textcoords": "offset points"}
            axes.annotate(literal(name[:16]), point, fontsize=7, color=_GREY, **offset)  # type: ignore[arg-type]
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.tick_params(labelsize=8)
    axes.set_title(literal(title), fontsize=10)


def _draw_sensors(axes: Axes, instance: Instance, charged: dict[str, tuple[str, float]]) -> None:
    largest = max((amount for _, amount in charged.values()), default=1.0)
    area = float(np.clip(6000 / len(instance.sensors), 2, 70))
    for urgent, marker in ((True, "^"), (False, "o")):
        sensors = [s for s in instance.sensors if (s.remaining <= instance.e_low) == urgent]
        styles = [charged.get(sensor.id, ("white", 0.0)) for sensor in sensors]
        if sensors:
            axes.scatter(
                [sensor.x for sensor in sensors],
                [sensor.y for sensor in sensors],
                s=[area * (0.35 + amount / largest) for _, amount in styles],
                c=[colour for colour, _ in styles],
                marker=marker,
                edgecolors=[colour if amount else _GREY for colour, amount in styles],
                linewidths=0.7,
                zorder=3,
            )


def add_key(figure: Figure) -> None:
    def symbol(marker: str, label: str, fill: str = _GREY) -> Line2D:
        return Line2D([], [], ls="", marker=marker, color=_GREY, markerfacecolor=fill, label=label)

    entries = [
        symbol("s", "station"),
        Line2D([], [], color=_GREY, linewidth=7, alpha=0.4, label="knot"),
        symbol("^", "Charging Status"),
        symbol("o", "Working Status"),
        symbol("o", "filled: charged (area shows how much)"),
        symbol("o", "hollow: not charged", "white"),
    ]
    figure.legend(handles=entries, loc="outside lower center", ncols=3, frameon=False, fontsize=8)
