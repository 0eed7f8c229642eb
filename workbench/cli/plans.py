"""The commands that end in a result: solve and check."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import ceem_mc
from ceem_mc.cli.groups import option
from ceem_mc.cli.instances import InstanceFile
from ceem_mc.cli.live import live_progress, logged_progress
from ceem_mc.cli.options import (
    AsJson,
    Chargers,
    Constraints,
    EnergyFlags,
    MethodOptionFlags,
    Seed,
    TableFlags,
    read_instance,
)
from ceem_mc.cli.outputs import check_destinations, deliver
from ceem_mc.cli.published import own_length, published_line
from ceem_mc.cli.rule_flags import RuleFlags
from ceem_mc.cli.start import reason_to_keep, unchanged_instances
from ceem_mc.cli.summary import summary
from ceem_mc.cli.terminal import EXIT_INTERRUPTED, EXIT_NO_USABLE_PLAN, remark, show, show_json
from ceem_mc.ground.files import check_writable
from ceem_mc.ground.inputs import release_input, same_file
from ceem_mc.ground.wording import some
from ceem_mc.plots import PICTURE_ENDINGS, check_picture
from ceem_mc.problem import Instance, Result
from ceem_mc.solving.naming.choice import POLICY_HELP, Choice
from ceem_mc.solving.naming.methods import METHODS
from ceem_mc.solving.user_code import programs, saved_plans
from ceem_mc.solving.user_code.constraints import constrained

ResultFile = Annotated[
    list[Path] | None,
    option(
        "Write the result: .json, an itinerary (.csv, .xlsx), a page (.html), .gpx, .geojson, "
        ".sol, .tour or a picture; repeat for more.",
        "-o",
        "--output",
    ),
]
StartTime = Annotated[
    str | None, option("When the chargers leave, for clock times: 08:30 or 2026-05-04T08:30.")
]
Picture = Annotated[list[Path] | None, option("Draw the plan: .png, .pdf or .svg.")]
_SHOWN = (".html", ".gpx", ".geojson")
METHOD_HELP = "\n\n".join(
    [
        "[LABEL=]METHOD[(key=value, ...)][+repair]. METHOD is your own, as file.py:function or "
        "module:function, or one of these.",
        "\b\n" + "\n".join(f"{method.name}: {method.help}" for method in METHODS.values()),
        f"\b\nprogram: {programs.HELP}\nsaved: {saved_plans.HELP}\npolicy: {POLICY_HELP}",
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
    start_time: StartTime = None,
    start: Annotated[
        Path | None, option("A plan to begin from: any file that check reads.", metavar="PLAN")
    ] = None,
    threads: Annotated[
        int | None, option("Cores to use: 2 unless set. More go to pricing and the search.")
    ] = None,
    log: Annotated[
        bool, option("Print a line for each stage, round and node, on standard error.", "--log")
    ] = False,
    constraints: Constraints = None,
    certificate: Annotated[
        Path | None, option("Write a proof of the bound, for the command verify.", metavar="FILE")
    ] = None,
    options: MethodOptionFlags,
    rules: RuleFlags,
    chargers: Chargers = None,
    table: TableFlags,
    energy: EnergyFlags,
) -> None:
    """Plan the chargers' routes, and say how far from optimal the plan can be."""
    instance = read_instance(file, table, energy, rules, chargers, seed)
    _name_idle_flags(instance, energy, rules)
    choice = Choice.of(method).checked()
    # No output may replace one of them.
    choice.files()
    instance = constrained(instance, constraints)
    # The start is read only now, since it alone may be an output too, though never one for show.
    paths = _checked_outputs(instance, output, plot, start_time)
    first = None if start is None else table.read_plan(start, instance)
    check_writable(*(path for path in paths if _is_picture(path) or path.suffix.lower() in _SHOWN))
    if certificate:
        check_writable(
            certificate, *(path for path in paths if not (start and same_file(path, start)))
        )
    with logged_progress() if log else live_progress(instance.aim.name) as on_progress:
        result = ceem_mc.solve(
            instance,
            choice,
            time_limit,
            seed,
            threads=threads,
            start=first,
            on_progress=on_progress,
            certificate=certificate,
            **options.settings(),
        )
    if start and first and (over_start := [path for path in paths if same_file(path, start)]):
        unchanged = list(unchanged_instances(file, table, chargers, seed))
        if reason := reason_to_keep(first, result.plan, instance, unchanged):
            remark(f"kept the start {start}, as {reason}; give -o another file to have both")
            paths = [path for path in paths if path not in over_start]
        else:
            release_input(start)
    _finish(file, table, instance, result, as_json, paths, start_time)


def check(
    file: InstanceFile,
    plan: Annotated[
        Path, typer.Argument(help='JSON with "routes", an itinerary, .sol, .tour or PLAN.')
    ],
    *,
    as_json: AsJson = False,
    output: ResultFile = None,
    plot: Picture = None,
    start_time: StartTime = None,
    constraints: Constraints = None,
    rules: RuleFlags,
    seed: Seed = 0,
    chargers: Chargers = None,
    table: TableFlags,
    energy: EnergyFlags,
) -> None:
    """Score a plan from anywhere, and name each rule that it breaks."""
    instance = read_instance(file, table, energy, rules, chargers, seed)
    _name_idle_flags(instance, energy, rules)
    instance = constrained(instance, constraints)
    routes = table.read_plan(plan, instance)
    paths = _checked_outputs(instance, output, plot, start_time)
    _finish(file, table, instance, ceem_mc.evaluate(instance, routes), as_json, paths, start_time)


def _name_idle_flags(instance: Instance, energy: EnergyFlags, rules: RuleFlags) -> None:
    """A flag sets the instance's value, which a charger's own overrules."""
    for key in energy.settings() | rules.timing():
        flag = f"--{key.replace('_', '-')}"
        keeping = [charger.id for charger in instance.chargers if key in charger.own]
        if key == "speed" and instance.durations:
            remark(f"{flag} changes no time, as the durations say how long each leg takes")
        elif len(keeping) == len(instance.chargers):
            remark(f"{flag} applies to no charger, as each has its own {key}")
        elif keeping:
            remark(f"{flag} does not replace the own {key} of {some(keeping)}")


def _is_picture(path: Path) -> bool:
    return path.suffix.lower() in PICTURE_ENDINGS


def _checked_outputs(
    instance: Instance, output: list[Path] | None, plot: list[Path] | None, start_time: str | None
) -> list[Path]:
    from ceem_mc.writing.day import Clock

    Clock.of(start_time, instance)
    for path in plot or ():
        check_picture(path)
    paths = [*(output or ()), *(plot or ())]
    check_destinations(paths, instance)
    return paths


def _finish(
    file: Path,
    table: TableFlags,
    instance: Instance,
    result: Result,
    as_json: bool,
    paths: list[Path],
    start_time: str | None,
) -> None:
    from ceem_mc.writing.files import PLAN_ENDINGS

    length = own_length(file, table, instance, result)

    def save(path: Path) -> None:
        if result.plan is None and path.suffix.lower() in PLAN_ENDINGS:
            remark(f"there is no plan, so {path} was not written")
        else:
            ceem_mc.write(result, path, instance, start_time=start_time, cost=length)

    def answer() -> None:
        if as_json:
            show_json(result.to_dict())
            return
        show(summary(instance, result))
        if length is not None and (line := published_line(file, table, instance, result, length)):
            show(line)

    # Pictures are slow to draw, so the answer does not wait for them.
    deliver(
        *(partial(save, path) for path in paths if not _is_picture(path)),
        answer,
        *(partial(save, path) for path in paths if _is_picture(path)),
    )
    if result.interrupted or not result.feasible:
        raise typer.Exit(EXIT_INTERRUPTED if result.interrupted else EXIT_NO_USABLE_PLAN)
