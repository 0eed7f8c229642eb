"""A result: its verdict and its routes. It does not hold its instance, so `plot` has the map."""

from ceem_mc.cards import Card, Grid, Tabular
from ceem_mc.ground.wording import some
from ceem_mc.plots.captions import path_words, verdict_words
from ceem_mc.problem import Result, Route, Units


def card(result: Result) -> Card:
    run = "" if result.method == "check" else f"{result.method} took {result.seconds:.2f} s. "
    floor = "" if result.theta is None else f"; theta {result.theta:.6g}"
    header = ["charger", "charging", "stops", "path"]
    header += ["home at, s"] if any(each.seconds is not None for each in result.routes) else []
    blocks: list[str | Tabular] = [f"{run}Rules: {result.rules}{floor}."]
    if result.plan:
        charging, moving = result.charging_energy or 0.0, result.moving_energy or 0.0
        blocks.append(f"Charging takes {charging:.6g} and moving {moving:.6g}.")
        blocks.append(Grid(header, [_row(route)[: len(header)] for route in result.routes]))
        blocks += [result.message] if result.message else []
    blocks += [f"Dead: {some(result.dead, 20)}."] if result.dead else []
    blocks.append(Grid(["breaks", "how"], [[v.rule, v.message] for v in result.violations]))
    blocks += result.notes
    blocks += ["Interrupted: this is the best result so far."] if result.interrupted else []
    return Card(verdict_words(result, Units()), blocks)


def _row(route: Route) -> list[str]:
    charging, home = sum(route.energy.values()), route.seconds or 0.0
    stops = str(len(route.path))
    return [route.charger, f"{charging:.6g}", stops, path_words(route.path), f"{home:.6g}"]
