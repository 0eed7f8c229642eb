"""The `bench` commands."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ceem_mc.cli.gap_cases import SizeFlags, refuse
from ceem_mc.cli.groups import option
from ceem_mc.cli.options import Constraints, EnergyFlags, MethodOptionFlags, Seed, TableFlags, given
from ceem_mc.cli.outputs import presented
from ceem_mc.cli.rule_flags import RuleFlags
from ceem_mc.cli.terminal import EXIT_NO_USABLE_PLAN, remark, show
from ceem_mc.ground.systems import shell_line
from ceem_mc.ground.wording import counted
from ceem_mc.heuristics.options import RULES
from ceem_mc.problem.generator import Stations
from ceem_mc.solving.certificates import CHECK_SECONDS
from ceem_mc.solving.naming.syntax import split_names
from ceem_mc.solving.user_code import constraints as user_code

if TYPE_CHECKING:
    from ceem_mc.benchmarks.api import Findings
    from ceem_mc.benchmarks.study import Case, Study

Out = Annotated[Path, option("A new folder, or a study's, which keeps its runs and takes more.")]
UnderTest = Annotated[
    str | None, option("Compare this method with each rival, and no others.", metavar="LABEL")
]


@dataclass(frozen=True)
class RunnerFlags:
    out: Out
    jobs: Annotated[int | None, option("Local processes; one a core unless set.")] = None
    scheduler: Annotated[str | None, option("Run on this Dask cluster.", metavar="ADDRESS")] = None
    retry_failed: Annotated[
        bool, option("Run the rows that crashed or timed out again.", "--retry-failed")
    ] = False

    def run(self, study: "Study") -> None:
        from ceem_mc.benchmarks.anonymity import short_names
        from ceem_mc.benchmarks.api import run_study

        command = shell_line(["ceem-mc", *map(short_names(sys.argv[1:]).__getitem__, sys.argv[1:])])
        # A host's name would tell a referee who the authors are.
        command = command.replace(self.scheduler, "ADDRESS") if self.scheduler else command
        _report(partial(run_study, study, command=command, **vars(self)))


@dataclass(frozen=True)
class MethodFlags:
    methods: Annotated[
        str | None,
        typer.Option(
            help="Each as [LABEL=]METHOD[(key=value, ...)][+repair], where METHOD is a name or "
            "file.py:function, or program(command=...) or saved(folder=...). "
            "A list as a value is a sweep. Unless set: ring and eight, or the baselines for "
            "continuous operation."
        ),
    ] = None
    under_test: UnderTest = None
    seeds: Annotated[int, typer.Option(help="Runs of each method on each instance.")] = 1
    time_limit: Annotated[float, typer.Option(help="Seconds for each run of a method.")] = 10.0
    reference_time_limit: Annotated[
        float | None, option("Seconds for each exact solve or bound: 60 for gap, 2 for paper.")
    ] = None
    certificates: Annotated[
        bool, option("Keep a proof of each reference, for bench verify.", "--certificates")
    ] = False
    seed: Seed = 0
    options: MethodOptionFlags = field(default_factory=MethodOptionFlags)

    def study(
        self, suite: str, cases: "list[Case]", settings: dict[str, Any], **fields: Any
    ) -> "Study":
        from ceem_mc.benchmarks.study import Study, methods_from

        options = fields.pop("options", {}) | self.options.settings()
        fields |= given(
            {"time_limit": self.time_limit, "reference_time_limit": self.reference_time_limit}
        )
        usual = (
            RULES if any(case.operation == "continuous" for case in cases) else ("ring", "eight")
        )
        methods = methods_from(
            usual if self.methods is None else split_names(self.methods), options
        )
        return Study(
            suite,
            cases,
            methods,
            settings,
            seed=self.seed,
            seeds=self.seeds,
            under_test=self.under_test,
            certificates=self.certificates,
            **fields,
        )


def gap(
    files: Annotated[list[Path] | None, typer.Argument(help="Instances; else random ones.")] = None,
    *,
    runner: RunnerFlags,
    suite: Annotated[
        Literal["standard", "standard-1", "timed-1", "continuous-1"] | None,
        option("A shipped set of instances."),
    ] = None,
    kinds: Annotated[
        str | None,
        option(
            "Of the suite, joined by -. standard-1: uniform, clustered, scarce, ample, equal, "
            "mixed. timed-1: uniform, clustered, loose, tight, efficiency, deaths. continuous-1: "
            "compact, spread, remote, deaths, lifetime."
        ),
    ] = None,
    sizes: SizeFlags,
    both_budgets: Annotated[
        bool, typer.Option("--both-budgets", help="Run with travel outside the budget and inside.")
    ] = False,
    against: Annotated[
        Literal["bound", "best-known"], typer.Option(help="The reference where none is proven.")
    ] = "bound",
    constraints: Constraints = None,
    how: MethodFlags,
    rules: RuleFlags,
    energy: EnergyFlags,
    table: TableFlags,
) -> None:
    """Measure methods against the optimum, on files, random instances or the standard set."""
    from ceem_mc.benchmarks.suites.cases import with_both_budgets
    from ceem_mc.benchmarks.suites.recipes import STANDARD

    own = None if constraints is None else user_code.Constraints.of(constraints)
    switches, values = rules.overrides(), table.settings() | energy.settings()
    values |= given(rules.timing())
    if suite:
        changes = {"files": files or None, "both_budgets": both_budgets or None}
        refuse(given(changes) | values | switches, "the standard set is fixed")
        name = STANDARD if suite == "standard" else suite
        cases = sizes.standard(name, kinds)
        runner.run(
            how.study(name, cases, {}, references="shipped", against=against, constraints=own)
        )
        return
    refuse(given({"kinds": kinds}), "no --suite is given")
    if files:
        cases, settings = sizes.read(files, values, switches, how.seed)
    else:
        cases, settings = sizes.drawn(values, switches, how.seed)
    settings |= switches | {"both_budgets": both_budgets}
    cases = with_both_budgets(cases) if both_budgets else cases
    runner.run(how.study("gap", cases, settings, against=against, constraints=own))


def paper(
    *,
    runner: RunnerFlags,
    repeats: Annotated[int, typer.Option(help="Instances at each point of a sweep.")] = 100,
    readings: Annotated[
        int, typer.Option(help="Also try other readings of the paper, with this many repeats.")
    ] = 0,
    bound: Annotated[bool, typer.Option("--bound", help="Add the certified bound.")] = False,
    sensors: Annotated[int | None, option("n where it is fixed; 400 unless set.")] = None,
    side: Annotated[float | None, option("M where it is fixed; 100 unless set.")] = None,
    capacity: Annotated[float | None, option("E0 where it is fixed; 50 unless set.")] = None,
    stations: Annotated[Stations | None, option("Where the stations lie.")] = None,
    how: MethodFlags,
    rules: RuleFlags,
    energy: EnergyFlags,
) -> None:
    """Run the five sweeps of the paper's section 5, and test its claims."""
    from ceem_mc.benchmarks.paper.cases import L0, SUITE, paper_cases

    refuse(given(rules.timing()), "the paper's claims are about efficiency without time")
    fixed = given({"sensors": sensors, "side": side, "capacity": capacity, "stations": stations})
    fixed |= energy.settings()
    cases = paper_cases(repeats, readings, how.seed, fixed, rules.overrides())
    settings = {"repeats": repeats, "readings": readings, **fixed, **rules.overrides()}
    fields = {"references": "cases" if bound else "none", "reference_time_limit": 2.0}
    runner.run(how.study(SUITE, cases, settings, options={"l0": L0}, **fields))


def study(
    file: Annotated[Path, typer.Argument(help="A TOML study.")],
    *,
    runner: RunnerFlags,
    seeds: Annotated[int | None, option("Runs of each method; else as the file says.")] = None,
    under_test: UnderTest = None,
) -> None:
    """Run your own study: a grid of parameters or instance files, and methods."""
    from ceem_mc.benchmarks.suites.custom import read_study

    runner.run(replace(read_study(file), **given({"seeds": seeds, "under_test": under_test})))


def report(
    folder: Annotated[Path, typer.Argument(help="A benchmark folder.")],
    plans: Annotated[
        bool,
        typer.Option("--plans", help="Write each run's and reference's instance and result too."),
    ] = False,
    methods: Annotated[str | None, option("Report on these methods alone.")] = None,
) -> None:
    """Write a folder's report again from its stored runs."""
    from ceem_mc.benchmarks.api import open_folder

    chosen = split_names(methods) if methods else None
    _report(partial(open_folder, folder, plans=plans, methods=chosen))


def instances(
    file: Annotated[Path, typer.Argument(help="A TOML study.")],
    out: Annotated[Path, option("A new folder for the files.")],
) -> None:
    """Write a study's instances as JSON and as plain numbers, for plans that are made elsewhere."""
    from ceem_mc.benchmarks.api import write_instances

    files = write_instances(file, out)
    show(
        f"Wrote {counted(len(files), 'instance')} to {out}, each as .json and .txt. Save a plan "
        f"for each under the same name, such as plans/{files[0].name}, for the method "
        "saved(folder='plans')."
    )


def verify(
    folder: Annotated[Path, typer.Argument(help="A benchmark folder.")],
    constraints: Constraints = None,
    time_limit: Annotated[
        float, typer.Option(help="Seconds for each certificate.")
    ] = CHECK_SECONDS,
) -> None:
    """Check a folder's plans and certificates, and name each row or table that differs."""
    from ceem_mc.benchmarks.api import verify_folder

    found = verify_folder(folder, constraints=constraints, time_limit=time_limit)
    verdict = f"Found {counted(len(found.differences), 'difference')}." if found.differences else ""
    show("\n".join([*found.differences, *found.remarks, verdict or "Nothing differs."]))
    if not found.passed:
        raise typer.Exit(EXIT_NO_USABLE_PLAN)


def _report(work: Callable[[], "Findings"]) -> None:
    findings = presented(work, _present)
    show(f"Wrote {findings.folder / 'report.html'} and {findings.folder / 'runs.csv'}")
    if (findings.runs.error != "").any():
        raise typer.Exit(EXIT_NO_USABLE_PLAN)


def _present(findings: "Findings") -> None:
    runs = findings.runs
    try:
        show(findings.summary)
    finally:
        for message in runs[runs.failure != ""].message.unique()[:5]:
            remark(f"failed: {message}")
        for row in runs[runs.error != ""].itertuples():
            remark(f"error: {row.instance}, {row.method}: {row.error}")
