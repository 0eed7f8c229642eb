"""The commands that end in a result: solve and check."""

from pathlib import Path
from typing import Annotated

import typer

import ceem_mc
from ceem_mc.cli.groups import option
from ceem_mc.cli.instances import InstanceFile
from ceem_mc.cli.live import live_progress
from ceem_mc.cli.options import (
    AsJson,
    Chargers,
    EnergyFlags,
    MethodOptionFlags,
    Seed,
    TableFlags,
    read_instance,
)
from ceem_mc.cli.rule_flags import RuleFlags
from ceem_mc.cli.summary import summary
from ceem_mc.cli.terminal import EXIT_INTERRUPTED, EXIT_NO_USABLE_PLAN, remark, show, show_json
from ceem_mc.ground.files import refuse_overwriting
from ceem_mc.problem import Instance, Plan, Result
from ceem_mc.solving.methods import METHODS

ResultFile = Annotated[
    Path | None, option("Write the result: .json, a .csv itinerary, or .geojson.", "-o", "--output")
]
Picture = Annotated[Path | None, option("Draw the plan: .png, .pdf or .svg.")]
METHOD_HELP = "\n\n".join(
    [
        "[LABEL=]METHOD[(key=value, ...)][+repair]. METHOD is your own, as file.py:function or "
        "module:function, or one of these.",
        "\b\n" + "\n".join(f"{method.name}: {method.help}" for method in METHODS.values()),
    ]
)


def solve(
    file: InstanceFile,
    *,
    method: Annotated[str, typer.Option(help=METHOD_HELP)] = "auto",
    time_limit: Annotated[
        float | None, option("Seconds: 30 for auto, 10 for search and pyvrp, else none.")
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    output: ResultFile = None,
    plot: Picture = None,
    start: Annotated[
        Path | None, option("A plan to begin from: JSON, or a CSV itinerary.", metavar="PLAN")
    ] = None,
    threads: Annotated[int | None, option("1 keeps the solve on one core.")] = None,
    options: MethodOptionFlags,
    rules: RuleFlags,
    chargers: Chargers = None,
    table: TableFlags,
    energy: EnergyFlags,
) -> None:
    """Plan the chargers' routes, and say how far from optimal the plan can be."""
    instance = read_instance(file, table, energy, rules, chargers, seed)
    _check_outputs(instance, [file, *table.files], output, plot)
    first = None if start is None else table.read_plan(start, instance)
    with live_progress() as on_progress:
        result = ceem_mc.solve(
            instance,
            method,
            time_limit,
            seed,
            threads=threads,
            start=first,
            on_progress=on_progress,
            **options.settings(),
        )
    _finish(file, table, instance, result, as_json, output, plot)


def check(
    file: InstanceFile,
    plan: Annotated[Path, typer.Argument(help='JSON with "routes", or a CSV itinerary.')],
    *,
    as_json: AsJson = False,
    output: ResultFile = None,
    plot: Picture = None,
    rules: RuleFlags,
    seed: Seed = 0,
    chargers: Chargers = None,
    table: TableFlags,
    energy: EnergyFlags,
) -> None:
    """Score a plan from anywhere, and name each rule that it breaks."""
    instance = read_instance(file, table, energy, rules, chargers, seed)
    _check_outputs(instance, [file, plan, *table.files], output, plot)
    routes = table.read_plan(plan, instance)
    _finish(file, table, instance, ceem_mc.evaluate(instance, routes), as_json, output, plot)


def _check_outputs(
    instance: Instance, inputs: list[Path], output: Path | None, plot: Path | None
) -> None:
    from ceem_mc.formats.writing import check_destination

    if output:
        refuse_overwriting(output, *inputs)
        check_destination(output, instance)
    if plot:
        from ceem_mc.plots.style import check_picture_path

        check_picture_path(plot)


def _finish(
    file: Path,
    table: TableFlags,
    instance: Instance,
    result: Result,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
) -> None:
    try:
        if output and result.plan is None and output.suffix.lower() in (".csv", ".geojson"):
            remark(f"there is no plan, so {output} was not written")
        elif output:
            ceem_mc.write(result, output, instance)
    finally:
        # Even if the disk filled up meanwhile, the answer is shown.
        if as_json:
            show_json(result.to_dict())
        else:
            show(summary(instance, result))
    if result.plan and not as_json:
        _show_published_length(file, table, instance, result.plan)
    if plot:
        ceem_mc.plot(instance, result, plot)
    if result.interrupted or not result.feasible:
        raise typer.Exit(EXIT_INTERRUPTED if result.interrupted else EXIT_NO_USABLE_PLAN)


def _show_published_length(file: Path, table: TableFlags, instance: Instance, plan: Plan) -> None:
    in_tsplib = file.suffix.lower() in (".tsp", ".vrp") and file.is_file() and not table.distances
    if not in_tsplib or instance.rules.travel != "tour":
        return
    from ceem_mc.formats.foreign.tsplib import published_length

    if (length := published_length(file, instance, plan, table.encoding)) is not None:
        how = "each edge rounded" if instance.distances is None else "each leg taken directly"
        show(f"length with {how}, as in TSPLIB: {length:.15g}")
