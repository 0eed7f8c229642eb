"""Run a study into a folder, or open a folder, and report on it."""

import logging
import os
import platform
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.backends import dask_backend, local_backend
from ceem_mc.benchmarks.gaps import runs_table
from ceem_mc.benchmarks.report.page import write_report
from ceem_mc.benchmarks.report.tables import Table, tables_of, write_csv
from ceem_mc.benchmarks.runner import REFERENCE_METHOD, complete
from ceem_mc.benchmarks.saved import Saved
from ceem_mc.benchmarks.store import FILE, Store
from ceem_mc.benchmarks.study import Study
from ceem_mc.ground.errors import InputError, checked_count
from ceem_mc.ground.files import PathLike, make_folder
from ceem_mc.solving.isolated import Portable, portable
from ceem_mc.solving.methods import check_option
from ceem_mc.solving.versions import library_versions

MOST_PROCESSES = 256
_log = logging.getLogger("ceem_mc")


@dataclass(frozen=True)
class Findings:
    """`runs` is runs.csv as a DataFrame; `tables` are the report's, by name."""

    folder: Path
    runs: pd.DataFrame
    tables: dict[str, Table]


def run_study(
    study: Study,
    out: PathLike,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    command: str = "",
) -> Findings:
    """Run what the folder lacks, then write the report. `command` is quoted in the report."""
    processes = checked_count("--jobs", _cores() if jobs is None else jobs, most=MOST_PROCESSES)
    for name, value in study.options.items():
        check_option(name, value)
    methods: list[Portable] = [*study.methods]
    if study.references in ("cases", "floors"):
        methods.append(portable(REFERENCE_METHOD))
    backend = dask_backend(scheduler, methods) if scheduler else local_backend(processes, methods)
    folder = make_folder(out)
    with Store.opened(folder) as store:
        store.check(study)
        try:
            # Settings are recorded only once the methods load, so a typo does not claim the folder.
            with backend as run:
                store.begin(study, {"command": command, **_environment()})
                complete(study, store, run)
        except KeyboardInterrupt:
            if store.manifest():
                write_csv(folder / "runs.csv", _saved(store).runs)
                _log.warning("Interrupted. Finished runs are kept; the same command resumes.")
            raise
        return _reported(_saved(store))


def open_folder(folder: PathLike, *, plans: bool = False) -> Findings:
    """Write a folder's report again from its stored runs; with `plans`, each run's files too."""
    if not Path(folder, FILE).is_file():
        raise InputError(f"{folder} is not a benchmark folder: it has no {FILE}")
    with Store.opened(Path(folder)) as store:
        saved = _saved(store)
        if plans:
            saved.write_plans()
        return _reported(saved)


def _saved(store: Store) -> Saved:
    manifest, cases, facts = store.manifest(), store.cases(), store.facts()
    if manifest is None:
        raise InputError(f"{store.folder} holds no runs")
    runs = runs_table(cases, manifest["settings"], facts)
    return Saved(store, manifest, {case.name: case for case in cases}, facts, runs)


def _reported(saved: Saved) -> Findings:
    if saved.runs.empty:
        raise InputError(f"{saved.store.folder} holds no runs")
    write_csv(saved.store.folder / "runs.csv", saved.runs)
    tables = tables_of(saved.runs, saved.settings["suite"])
    write_report(saved, tables)
    return Findings(saved.store.folder, saved.runs, tables)


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MOST_PROCESSES)


def _environment() -> dict[str, Any]:
    machine = f"{platform.system()} {platform.machine()}, {_cores()} cores"
    return {"machine": machine, "versions": library_versions()}
