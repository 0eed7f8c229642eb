"""Run whatever a study still lacks. Starting and resuming are the same thing."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ceem_mc.benchmarks.backends import Backend
from ceem_mc.benchmarks.jobs import Job
from ceem_mc.benchmarks.store import Store
from ceem_mc.benchmarks.study import Case, Study, derived_seed, digest
from ceem_mc.solving.isolated import name_of

REFERENCE_METHOD = "exact"


def run_key(case: Case, method: str, theta: float | None = None) -> str:
    """By the instance's content, so that no optimum is solved twice under two names."""
    return digest(
        case.fingerprint, case.labels.get("stations"), case.labels.get("cut"), method, theta
    )


def relaxed_floor(facts: Mapping[str, Any]) -> float | None:
    """The theta that a plan does attain, if the floor is the only rule that it breaks."""
    return float(facts["attained_theta"]) if facts["broken"] == ["floor"] else None


def methods_for(study_methods: Iterable[str], case: Case) -> list[str]:
    """Other readings of the paper concern its two heuristics alone."""
    is_variant = case.labels.get("reading", "ours") != "ours"
    return [name for name in study_methods if not is_variant or name in ("ring", "eight")]


def complete(study: Study, store: Store, backend: Backend) -> None:
    _run("Methods", _method_jobs(study), store, backend)
    # Which floors need a reference is known only now.
    _run("References", _reference_jobs(study, store.facts()), store, backend)


def _reference_job(study: Study, case: Case, theta: float | None) -> Job:
    key = run_key(case, REFERENCE_METHOD, theta)
    seed = derived_seed(study.seed, key)
    return Job(key, case, REFERENCE_METHOD, {}, study.reference_time_limit, seed, theta)


def _method_jobs(study: Study) -> Iterator[Job]:
    by_name = {name_of(method): method for method in study.methods}
    for case in study.cases:
        for name in methods_for(by_name, case):
            if name == REFERENCE_METHOD:
                yield _reference_job(study, case, None)
                continue
            options = study.options_for(by_name[name], case)
            options |= {"cut": case.labels["cut"]} if "cut" in case.labels else {}
            key = run_key(case, name)
            yield Job(
                key, case, by_name[name], options, study.time_limit, derived_seed(study.seed, key)
            )


def _reference_jobs(study: Study, facts: Mapping[str, Mapping[str, Any]]) -> Iterator[Job]:
    for case in study.cases:
        if study.references in ("cases", "floors") and methods_for([REFERENCE_METHOD], case):
            yield _reference_job(study, case, None)
        for name in study.names if study.references == "floors" else ():
            if (theta := relaxed_floor(facts[run_key(case, name)])) is not None:
                yield _reference_job(study, case, theta)


def _run(title: str, jobs: Iterable[Job], store: Store, backend: Backend) -> None:
    wanted, done = {job.key: job for job in jobs}, store.facts()
    missing = [job for key, job in wanted.items() if key not in done]
    if not missing:
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(file=sys.stderr), refresh_per_second=2) as progress:
        bar = progress.add_task(title, total=len(wanted), completed=len(wanted) - len(missing))
        for finished in backend(missing):
            store.add(finished)
            progress.advance(bar)
