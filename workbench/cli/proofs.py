"""The command that checks a certificate."""

from pathlib import Path
from typing import Annotated

import typer

import ceem_mc
from ceem_mc.cli.groups import option
from ceem_mc.cli.instances import InstanceFile
from ceem_mc.cli.options import AsJson, Chargers, EnergyFlags, Seed, TableFlags, read_instance
from ceem_mc.cli.rule_flags import RuleFlags
from ceem_mc.cli.terminal import EXIT_NO_USABLE_PLAN, show, show_json
from ceem_mc.problem import Instance
from ceem_mc.solving.certificates import CHECK_SECONDS


def verify(
    file: InstanceFile,
    certificate: Annotated[Path, typer.Argument(help="From solve --certificate.")],
    *,
    time_limit: Annotated[float, typer.Option(help="Seconds for the check.")] = CHECK_SECONDS,
    threads: Annotated[int | None, option("Cores to use: 2 unless set.")] = None,
    as_json: AsJson = False,
    rules: RuleFlags,
    seed: Seed = 0,
    chargers: Chargers = None,
    table: TableFlags,
    energy: EnergyFlags,
) -> None:
    """Check the proof of a bound, with a program that shares no code with any solver."""
    instance = read_instance(file, table, energy, rules, chargers, seed)
    verdict = ceem_mc.verify(instance, certificate, time_limit, threads=threads)
    if as_json:
        show_json({"objective": instance.objective, **verdict._asdict(), "holds": verdict.holds})
    elif verdict.holds:
        show(f"verified: {_in_words(instance, verdict.established)}")
    else:
        show(
            f"not verified: the certificate claims that {_in_words(instance, verdict.claimed)}, "
            f"but shows only that {_in_words(instance, verdict.established)}. Was it made for "
            "this instance, with the same flags?"
        )
    if not verdict.holds:
        raise typer.Exit(EXIT_NO_USABLE_PLAN)


def _in_words(instance: Instance, bound: float | None) -> str:
    if bound is None:
        return "there is no plan"
    side, number = "above" if instance.aim.sense > 0 else "below", repr(bound).removesuffix(".0")
    return f"no plan has {instance.objective} {side} {number}"
