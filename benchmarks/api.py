"""Run a study into a folder, or open a folder, and report on it."""

import itertools
import logging
import os
import platform
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.anonymity import short_names
from ceem_mc.benchmarks.contents import Contents
from ceem_mc.benchmarks.paper import cases as paper
from ceem_mc.benchmarks.paper.report import paper_report
from ceem_mc.benchmarks.replay.study_report import replay_report
from ceem_mc.benchmarks.report.outline import Report, standard_report
from ceem_mc.benchmarks.report.page import write_report
from ceem_mc.benchmarks.report.table import Table, write_csv
from ceem_mc.benchmarks.running.cluster import cluster_backend
from ceem_mc.benchmarks.running.local import local_backend
from ceem_mc.benchmarks.running.runner import (
    Runner,
    method_sources,
    with_certifiable_references,
    with_constraints_read,
)
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.benchmarks.store import COPY_HINT, FILE, Store
from ceem_mc.benchmarks.study import Case, Study, check_names
from ceem_mc.benchmarks.suites.custom import read_study, study_from
from ceem_mc.benchmarks.verification import Referee, Verification
from ceem_mc.formats.kinds import is_own_instance
from ceem_mc.formats.own.plain import instance_text
from ceem_mc.formats.remarks import located
from ceem_mc.ground.errors import (
    InputError,
    check_choice,
    check_type,
    checked_count,
    checked_number,
)
from ceem_mc.ground.files import (
    PathLike,
    check_path,
    check_writable,
    file_stem,
    make_folder,
    own_folder,
    saving,
    write_text,
)
from ceem_mc.ground.inputs import inputs_guarded, note_input
from ceem_mc.ground.notebook import Shown
from ceem_mc.ground.systems import usable_cores
from ceem_mc.solving.certificates import CHECK_SECONDS
from ceem_mc.solving.user_code.constraints import Constraints
from ceem_mc.solving.versions import library_versions
from ceem_mc.writing.files import json_text

MOST_PROCESSES = 256
_RUNS, _SET_ASIDE = "runs.csv", "set-aside.csv"
_log = logging.getLogger("ceem_mc")


@dataclass(frozen=True)
class Findings(Shown):
    """What a study found.

    Args:
        folder: Where its report and its files are.
        runs: runs.csv as a DataFrame.
        tables: The report's, by name. Each has a `frame`.
        summary: The answer and the ranking, as text.
        reused: How many rows did not have to be run.
        opening: The sentences and tables of `summary`, in their order.
    """

    folder: Path
    runs: pd.DataFrame = field(repr=False)
    tables: dict[str, Table] = field(repr=False)
    summary: str = field(default="", repr=False)
    reused: int = 0
    opening: Sequence[str | Table] = field(default=(), repr=False)


@inputs_guarded()
def run_study(
    study: Study | Mapping[str, Any] | PathLike,
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    command: str = "",
    retry_failed: bool = False,
) -> Findings:
    """Run what the folder lacks of a study, then write its report.

    Args:
        study: One from `read_study`, the path of its file, or a dict with that file's keys.
        out: A new or empty folder, or a study's, which keeps its runs and takes more.
        jobs: Local processes: one for each core unless given.
        scheduler: The address of a Dask cluster to run on instead.
        command: The report quotes it as the way to repeat the study.
        retry_failed: Run again the rows that crashed or timed out.
    """
    study = _as_study(study)
    cores = min(usable_cores(), MOST_PROCESSES)
    processes = checked_count("--jobs", cores if jobs is None else jobs, most=MOST_PROCESSES)
    machine = f"{platform.system()} {platform.machine()}, {cores} cores"
    provenance = {"command": command, "machine": machine, "versions": library_versions()}
    folder = own_folder(out, "a study", lambda folder: (folder / FILE).is_file())
    # The store is made only once the methods load and can run, so a typo claims no folder.
    study = with_certifiable_references(with_constraints_read(study))
    sources = method_sources(study, must_load=not scheduler)
    workers = cluster_backend(scheduler) if scheduler else local_backend(processes)
    with ExitStack() as stack:
        with workers as backend:
            store = stack.enter_context(_opened(folder))
            with located(folder):
                (contents := _contents(store)).check(study)
            names = short_names(study.names) | {name: name for name in contents.methods}
            study, sources = study.renamed(names), {names[n]: each for n, each in sources.items()}
            runner = Runner(study, sources, store, backend, retry_failed)
            contents = runner.register(contents, provenance)
            try:
                reused = runner.complete(contents)
            except KeyboardInterrupt:
                write_csv(folder / _RUNS, Saved.of(store, contents).runs)
                _log.warning("Interrupted. Finished runs are kept; the same command resumes.")
                raise
        return _reported(Saved.of(store, contents), reused=reused)


def _as_study(study: Study | Mapping[str, Any] | PathLike) -> Study:
    if isinstance(study, Mapping):
        study = study_from(study)
    elif isinstance(study, str | os.PathLike):
        study = read_study(study)
    check_type("the study", study, Study, "a dict, a TOML file's path, or what read_study returns")
    return study


@inputs_guarded()
def write_instances(study: Study | Mapping[str, Any] | PathLike, out: PathLike) -> list[Path]:
    """Write each of a study's instances as NAME.json and as NAME.txt, for plans made elsewhere.

    Args:
        study: As for `run_study`. Its methods need not be there yet.
        out: A new or empty folder, or one that holds some of these instances.

    Returns:
        The JSON files.
    """
    cases = _as_study(study).cases
    stems = {file_stem(case.name): case.instance() for case in cases}
    check_names("file", [file_stem(case.name).casefold() for case in cases])

    def present(folder: Path) -> Iterator[tuple[Path, bool]]:
        """The files that would be replaced, and whether each is an instance."""
        for (stem, instance), ending in itertools.product(stems.items(), (".json", ".txt")):
            if (file := folder / f"{stem}{ending}").is_file():
                yield file, is_own_instance(file, instance)

    def is_own(folder: Path) -> bool:
        return any(same for file, same in present(folder) if file.suffix == ".txt")

    # What is read here is not an input, and may be written again.
    with inputs_guarded():
        folder = own_folder(out, "this study's instances", is_own)
        if plan := next((file for file, same in present(folder) if not same), None):
            raise InputError(f"cannot write {plan}: it may be a plan, which would be lost")
    for stem, instance in stems.items():
        write_text(folder / f"{stem}.json", json_text(instance.to_dict()))
        write_text(folder / f"{stem}.txt", instance_text(instance))
    return [folder / f"{stem}.json" for stem in stems]


def verify_folder(
    folder: PathLike,
    *,
    constraints: Callable[[Any], object] | str | None = None,
    time_limit: float = CHECK_SECONDS,
) -> Verification:
    """Score a folder's stored plans again, check its certificates, work out its tables anew, and
    name what differs. It runs none of the folder's code, and changes nothing in it.

    Args:
        folder: A benchmark folder.
        constraints: The function that the study was run under, to check the plans against it too.
        time_limit: Seconds for each certificate. One that takes longer counts as a difference.
    """
    _check_folder(folder)
    seconds = checked_number("the time limit", time_limit, least=0)
    own = None if constraints is None else Constraints.of(constraints)
    with tempfile.TemporaryDirectory() as copy:
        for file in Path(folder).glob(f"{FILE}*"):
            shutil.copyfile(file, Path(copy, file.name))
        with Store.opened(Path(copy)) as store:
            saved = _with_runs(Saved.of(store, _contents(store)))
            return Referee(saved, Path(folder), own, seconds).verified(_report_on)


def _check_folder(folder: PathLike) -> None:
    check_path(folder, "the folder")
    if not Path(folder, FILE).is_file():
        raise InputError(f"{folder} is not a benchmark folder: it has no {FILE}")


@inputs_guarded()
def open_folder(
    folder: PathLike, *, plans: bool = False, methods: Sequence[str] | None = None
) -> Findings:
    """Write a folder's report again from its stored runs.

    Args:
        folder: A benchmark folder.
        plans: Also write each run's instance and result.
        methods: The report covers these alone. The others' runs stay stored.
    """
    _check_folder(folder)
    check_type("methods", methods, list | tuple | None, "a list of names")
    with _opened(Path(folder)) as store:
        contents = _contents(store)
        for name in methods or ():
            check_choice("a method of this folder", name, contents.methods)
        if methods:
            contents = contents.narrowed(methods)
        return _reported(Saved.of(store, contents), plans=plans)


@contextmanager
def _opened(folder: Path) -> Iterator[Store]:
    """The folder's store, once it is known that its files can be written and are no inputs."""
    check_writable(*(folder / name for name in (FILE, _RUNS, _SET_ASIDE, "report.html")))
    with Store.opened(folder) as store:
        note_input(folder / FILE)
        yield store


def _contents(store: Store) -> Contents:
    return store.contents(lambda suite: paper.PaperCase if suite == paper.SUITE else Case)


def _with_runs(saved: Saved) -> Saved:
    if saved.runs.empty:
        raise InputError(f"{saved.store.folder / FILE} holds no runs. {COPY_HINT}")
    return saved


def _report_on(saved: Saved) -> Report:
    settings = saved.contents.settings
    if "replay" in settings:
        return replay_report(saved)
    return paper_report(saved) if settings["suite"] == paper.SUITE else standard_report(saved)


def _reported(saved: Saved, *, reused: int = 0, plans: bool = False) -> Findings:
    folder, report = saved.store.folder, _report_on(_with_runs(saved))
    opening = tuple(report.opening_blocks())
    findings = Findings(folder, saved.runs, report.tables, report.as_text(), reused, opening)
    with saving(findings):
        write_csv(folder / _RUNS, saved.runs)
        if len(set_aside := saved.set_aside()):
            write_csv(folder / _SET_ASIDE, set_aside)
        write_report(saved, report)
        for name, document in saved.plan_files() if plans else ():
            write_text(make_folder(folder / "plans") / name, json_text(document))
    return findings
