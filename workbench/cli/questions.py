"""The commands that end in a row of results: sweep and front."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import ceem_mc
from ceem_mc.cli.groups import option
from ceem_mc.cli.instances import InstanceFile
from ceem_mc.cli.options import (
    AsJson,
    Chargers,
    Constraints,
    EnergyFlags,
    Seed,
    TableFlags,
    read_instance,
)
from ceem_mc.cli.outputs import presented
from ceem_mc.cli.rule_flags import RuleFlags
from ceem_mc.cli.terminal import EXIT_INTERRUPTED, EXIT_NO_USABLE_PLAN, show, show_json
from ceem_mc.ground.errors import InputError, check_choice
from ceem_mc.plots.captions import value_words, verdict_words
from ceem_mc.problem import Result
from ceem_mc.problem.result import value_in
from ceem_mc.solving.questions import PARAMETERS

TimeLimit = Annotated[float | None, option("Seconds for each solve: 30 unless set.")]
Picture = Annotated[Path | None, option("Draw the results: .png, .pdf or .svg.")]


def sweep(
    file: InstanceFile,
    values: Annotated[
        str,
        typer.Argument(
            help="As NAME=VALUE,VALUE,... The name is chargers, e_max, e_low, e_dead, alpha, beta, "
            "theta, range, launch or an entry of the timing."
        ),
    ],
    *,
    method: Annotated[str, typer.Option(help="As for solve.")] = "auto",
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    constraints: Constraints = None,
    as_json: AsJson = False,
    plot: Picture = None,
    rules: RuleFlags,
    chargers: Chargers = None,
    table: TableFlags,
    energy: EnergyFlags,
) -> None:
    """Solve for each value of a parameter, and give the optimum with its bound."""
    instance = read_instance(file, table, energy, rules, chargers, seed)
    name, _, listing = values.partition("=")
    if not listing.strip():
        raise InputError(
            f"give the values as NAME=VALUE,VALUE, such as e_max=100,150, not {values!r}"
        )
    name, points = name.strip().replace("-", "_"), [_number(each) for each in listing.split(",")]
    settings: dict[str, Any] = {"method": method, "time_limit": time_limit, "seed": seed}
    check_choice("the parameter", name, PARAMETERS)
    settings |= {"constraints": constraints, "plot": plot, name: points}

    def present(results: list[Result]) -> None:
        lines = [f"{name} {r.options[name]}: {verdict_words(r, instance.units)}" for r in results]
        _show(results, lines, as_json)

    _end(presented(lambda: ceem_mc.sweep(instance, **settings), present))


def _number(text: str) -> float | str:
    """One with a unit stays text."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text.strip()


def front(
    file: InstanceFile,
    first: Annotated[str, typer.Argument(help="efficiency, travel, charge, deaths or makespan.")],
    second: Annotated[str, typer.Argument(help="Another of those.")],
    *,
    points: Annotated[int, option("Limits to try on the first. All numbers of deaths are.")] = 10,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    constraints: Constraints = None,
    as_json: AsJson = False,
    plot: Picture = None,
    rules: RuleFlags,
    chargers: Chargers = None,
    table: TableFlags,
    energy: EnergyFlags,
) -> None:
    """Give the plans that trade two objectives best, and say which are proven."""
    instance = read_instance(file, table, energy, rules, chargers, seed)
    settings: dict[str, Any] = {"points": points, "time_limit": time_limit, "seed": seed}
    settings |= {"constraints": constraints, "plot": plot}

    def line(result: Result) -> str:
        if not result.feasible:
            return verdict_words(result, instance.units)
        both = ", ".join(value_words(name, value_in(result, name)) for name in (first, second))
        return f"{both}: {'proven' if result.status == 'optimal' else 'not proven'}"

    def present(results: list[Result]) -> None:
        _show(results, list(map(line, results)), as_json)

    names = cast(Any, (first, second))
    _end(presented(lambda: ceem_mc.front(instance, *names, **settings), present))


def _show(results: Sequence[Result], lines: list[str], as_json: bool) -> None:
    if as_json:
        show_json({"results": [each.to_dict() for each in results]})
    else:
        show("\n".join(lines))


def _end(results: Sequence[Result]) -> None:
    if any(each.interrupted for each in results):
        raise typer.Exit(EXIT_INTERRUPTED)
    if not any(each.feasible for each in results):
        raise typer.Exit(EXIT_NO_USABLE_PLAN)
