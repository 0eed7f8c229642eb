"""A replay's folder: report.html, its curves as files, and the rounds and arrivals as CSV."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ceem_mc.benchmarks.replay.summary import (
    deaths_table,
    pace_in_words,
    remarks,
    repairs_of,
    span_of,
    summary_table,
)
from ceem_mc.benchmarks.report.series import BOUND, Palette, finish
from ceem_mc.ground.files import PathLike, check_writable, own_folder, write_text
from ceem_mc.ground.spreadsheet import csv_text
from ceem_mc.ground.templates import template
from ceem_mc.ground.wording import some
from ceem_mc.plots.routes import add_key, draw
from ceem_mc.plots.style import panels, rendered, save
from ceem_mc.problem import Result
from ceem_mc.replay.record import Arrival, Death, Replay, Round

# Each takes about a fifth of a second to draw.
MOST_MAPS = 8
# Beyond so many rounds the saw teeth would fill the picture, so it has each round's lowest point.
_MOST_TEETH = 30
_FILES = ("rounds.csv", "arrivals.csv", "deaths.csv", "survival.pdf", "survival.png", "report.html")


def prepare_folder(out: PathLike) -> Path:
    folder = own_folder(out, "a replay", _holds_a_replay)
    check_writable(*(folder / name for name in _FILES))
    return folder


def _holds_a_replay(folder: Path) -> bool:
    """Not if it has merely a copy of a replay's CSV file, beside a report of the user's own."""
    page = folder / "report.html"
    return page.is_file() and b"<title>ceem-mc replay: " in page.read_bytes()


def write_folder(replay: Replay, folder: Path) -> None:
    lives = replay.methods.items()
    played = [(name, each) for name, life in lives for each in life.rounds]
    rounds = ([name, *each.to_dict().values()] for name, each in played)
    arrivals = ([name, each.number, *stop] for name, each in played for stop in each.arrivals)
    deaths = ([name, *each] for name, life in lives for each in life.deaths)
    write_text(folder / "rounds.csv", csv_text(["method", *played[0][1].to_dict()], rounds))
    write_text(folder / "arrivals.csv", csv_text(["method", "round", *Arrival._fields], arrivals))
    write_text(folder / "deaths.csv", csv_text(["method", *Death._fields], deaths))
    curves = survival_curves(replay)
    save(curves, folder / "survival.pdf")
    page = template("benchmarks/replay/replay.html.j2").render(
        replay=replay,
        pace=pace_in_words(replay),
        table=summary_table(replay),
        remarks=remarks(replay),
        deaths=deaths_table(replay),
        unit=span_of(replay)[1:],
        some=some,
        curves=base64.b64encode(save(curves, folder / "survival.png")).decode(),
        maps=list(_maps(replay)),
    )
    write_text(folder / "report.html", page)


def survival_curves(replay: Replay) -> Figure:
    palette = Palette(list(replay.methods), repairs_of(replay)[0].marked)
    figure, (lowest, alive) = panels(2, 1, 8, 2.8)
    span, unit, size = span_of(replay)
    for name, life in replay.methods.items():
        style: dict[str, Any] = palette.line(name) | {"markevery": 0.15}
        if len(life.rounds) > _MOST_TEETH:
            points = [min(each.lowest, key=lambda point: point[1]) for each in life.rounds]
        else:
            points = [point for each in life.rounds for point in each.lowest]
        lowest.plot(*(np.array(points) / (size, 1)).T, **style)
        times, living = life.living()
        style["markevery"] = [0, -1]
        alive.step(np.divide(times, size), living, where="post", **style)
    lowest.axhline(replay.instance.e_low, label="e_low", **BOUND)
    lowest.set(ylabel="lowest level", xlim=(0, span))
    alive.set(ylabel="living sensors", xlabel=unit)
    alive.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    alive.sharex(lowest)
    finish(figure)
    return figure


def _maps(replay: Replay) -> Iterator[tuple[int, str]]:
    """A picture for each round, or for evenly spaced ones, with a map for each method."""
    longest = max(len(life.rounds) for life in replay.methods.values())
    count = min(longest, max(2, MOST_MAPS // len(replay.methods)))
    for index in np.linspace(0, longest - 1, count).round().astype(int).tolist():
        lives = replay.methods.items()
        shown = {name: life.rounds[index] for name, life in lives if index < len(life.rounds)}
        figure, axes = panels(len(shown), 3, 3.8, 4.2)
        entries = [
            draw(panel, each.instance, _as_it_went(each), _title(name, each))
            for panel, (name, each) in zip(axes, shown.items(), strict=True)
        ]
        add_key(figure, set().union(*entries))
        yield index + 1, base64.b64encode(rendered(figure, "png")).decode()


def _as_it_went(played: Round) -> Result:
    """With those marked that were dead in the round, and not those that the plan gave up."""
    flown = played.result if played.flown else Result(method="", status="unknown")
    present = {sensor.id for sensor in played.instance.sensors}
    return flown.replace(dead=tuple(sensor for sensor in played.dead if sensor in present))


def _title(name: str, played: Round) -> str:
    eased = "" if played.asked == "all rules" else f", {played.asked}"
    repair = played.result.repair
    eased += ", repaired" * bool(repair and not repair.feasible_before)
    outcome = f"{played.result.efficiency:.4f}{eased}" if played.flown else "stayed home"
    return f"{name}: {outcome}" + f"; {len(played.dead)} dead" * bool(played.dead)
