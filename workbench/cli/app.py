"""The command's entry point: the list of commands, and what happens when one fails."""

import errno
import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from ceem_mc.cli import (
    bench,
    instances,
    performance,
    plans,
    proofs,
    questions,
    replay,
    starter,
    trial,
)
from ceem_mc.cli.groups import with_groups
from ceem_mc.cli.terminal import (
    EXIT_BAD_INPUT,
    EXIT_INTERRUPTED,
    EXIT_NO_USABLE_PLAN,
    abandon,
    examples,
    remark,
    show,
)
from ceem_mc.ground.errors import InputError, SolverError
from ceem_mc.ground.inputs import inputs_guarded
from ceem_mc.ground.lazy import collect_garbage_seldom

app = typer.Typer(
    help="Plan mobile chargers in a wireless rechargeable sensor network, prove how good the plan "
    "is, and measure heuristics against the optimum.",
    epilog=examples(
        "generate --sensors 20 --chargers 3 --seed 1 -o net.json",
        "solve net.json --plot plan.png",
        "solve motes.csv --station 0,0 --capacity 50 --remaining 0:40",
        "bench gap --methods ring,eight,my.py:plan --out out/gap",
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
bench_app = typer.Typer(help="Run a benchmark, or resume one.", no_args_is_help=True)

for group, name, command, sample in (
    (app, "generate", instances.generate, "--sensors 400 --chargers 8 --e-max 2000 -o net.json"),
    (app, "import", instances.import_, "motes.csv --station-rows 1 --capacity 50 -o net.json"),
    (app, "solve", plans.solve, "net.json --method exact --time-limit 60 -o plan.json"),
    (app, "check", plans.check, "net.json itinerary.csv --json"),
    (app, "verify", proofs.verify, "net.json proof.jsonl"),
    (app, "sweep", questions.sweep, "net.json chargers=2,3,4 --plot sweep.png"),
    (app, "front", questions.front, "net.json deaths travel --plot front.png"),
    (app, "export", instances.export, "net.json -o model.lp"),
    (app, "simulate", replay.simulate, "net.json --period 3600 --rounds 20 --speed 1 --power 5"),
    (app, "init", starter.init, "mine --language c++"),
    (app, "validate", trial.validate, "my.py:plan --rules default --out failures"),
    (bench_app, "gap", bench.gap, "--suite standard --methods my.py:plan --out out/mine"),
    (bench_app, "paper", bench.paper, "--repeats 10 --readings 5 --out out/paper"),
    (bench_app, "study", bench.study, "study.toml --out out/study"),
    (bench_app, "report", bench.report, "out/paper"),
    (bench_app, "instances", bench.instances, "study.toml --out instances"),
    (bench_app, "verify", bench.verify, "out/study"),
    (bench_app, "performance", performance.performance, "reach --out out/performance"),
):
    prefix = "bench " if group is bench_app else ""
    group.command(name, epilog=examples(f"{prefix}{name} {sample}"))(with_groups(command))
app.add_typer(bench_app, name="bench")


def _show_versions(wanted: bool) -> None:
    if wanted:
        from ceem_mc.solving.versions import version_lines

        show("\n".join(version_lines()))
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_versions, is_eager=True, help="List versions."),
    ] = False,
) -> None:
    pass


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    log = logging.getLogger("ceem_mc")
    log.setLevel(logging.INFO)
    log.addHandler(_Remarks())
    # Pyomo logs to standard output, which is kept for the answer.
    log.propagate = False
    logging.getLogger().addHandler(_Remarks(logging.WARNING))
    # Small matrix products are slower on many threads, and the search wants the second core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_garbage_seldom()
    try:
        run_command()
    finally:
        # Or all objects would be scanned once more on exit.
        gc.freeze()


def run_command() -> None:
    """Run what `sys.argv` asks for, and exit with its status."""
    try:
        with inputs_guarded():
            app(prog_name="ceem-mc")
    except InputError as error:
        remark(f"error: {error}")
        sys.exit(EXIT_BAD_INPUT)
    except SolverError as error:
        remark(f"solver error: {error}")
        sys.exit(EXIT_NO_USABLE_PLAN)
    except MemoryError:
        remark("error: out of memory; use a smaller instance, or the method search")
        sys.exit(EXIT_NO_USABLE_PLAN)
    except OSError as error:
        # Libraries write too: the help, and solvers' temporary files.
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        abandon(sys.stdout)
        remark(f"error: cannot write {error.filename or 'the output'}: {error.strerror}")
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
