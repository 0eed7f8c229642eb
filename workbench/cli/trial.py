"""The command `validate`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ceem_mc
from ceem_mc.cli.options import AsJson, Constraints, Seed, given
from ceem_mc.cli.outputs import presented
from ceem_mc.cli.rule_flags import RuleFlags
from ceem_mc.cli.terminal import EXIT_NO_USABLE_PLAN, show, show_json
from ceem_mc.ground.systems import shell_line
from ceem_mc.problem.generator import Geometry

if TYPE_CHECKING:
    from ceem_mc.validation.trial import Validation


def validate(
    method: Annotated[str, typer.Argument(help="file.py:function, module:function, or a name.")],
    *,
    cases: Annotated[int, typer.Option(help="Random instances, beside the awkward ones.")] = 32,
    time_limit: Annotated[float, typer.Option(help="Seconds for each instance.")] = 2.0,
    seed: Seed = 0,
    out: Annotated[Path, typer.Option(help="The folder for failing instances.")] = Path("failures"),
    geometry: Annotated[Geometry, typer.Option(help="Where distances come from.")] = "plane",
    one_way: Annotated[
        bool, typer.Option("--one-way", help="Draw distances that differ by direction.")
    ] = False,
    fleet: Annotated[
        bool, typer.Option("--fleet", help="Draw chargers that differ, and under time durations.")
    ] = False,
    timed: Annotated[
        bool, typer.Option("--timed", help="Draw a timing and deadlines for each instance.")
    ] = False,
    constraints: Constraints = None,
    as_json: AsJson = False,
    rules: RuleFlags,
) -> None:
    """Try a heuristic on awkward and random instances, and shrink each failure to a small file."""
    work = partial(
        ceem_mc.validate,
        method,
        cases=cases,
        time_limit=time_limit,
        seed=seed,
        rules=rules.overrides(),
        out=out,
        geometry=geometry,
        one_way=one_way,
        fleet=fleet,
        timed=timed,
        constraints=constraints,
        **given(rules.timing()),
    )

    again = ["--method", method, "--seed", str(seed)]
    again += ["--constraints", constraints] if constraints else []

    def present(report: "Validation") -> None:
        if as_json:
            show_json(report.to_dict())
        else:
            show("\n".join(_lines(report, again, time_limit)))

    if not presented(work, present).passed:
        raise typer.Exit(EXIT_NO_USABLE_PLAN)


def _lines(report: "Validation", flags: list[str], time_limit: float) -> Iterator[str]:
    from ceem_mc.validation.trial import gaps_in_words

    verdict = "passed" if report.passed else "failed"
    yield f"{report.method} {verdict}, on {report.cases} instances that have a plan"
    if report.skipped:
        yield f"stopped after repeated time-outs, with {report.skipped} instances untried"
    for each in report.findings:
        yield f"{each.kind}: {len(each.cases)} of {report.cases}, such as {each.cases[0]}"
        yield f"  {each.message}"
        if each.file:
            again = shell_line([each.file, *flags])
            yield f"  reproduce: ceem-mc solve {again} --time-limit {time_limit:g}"
        yield f"  cure: {each.cure}"
    if report.gaps:
        yield gaps_in_words(report)
