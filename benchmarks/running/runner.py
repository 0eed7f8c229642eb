"""Run whatever a folder still lacks. Starting, resuming and growing are the same thing."""

import logging
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ceem_mc.benchmarks.contents import Contents, Planned, change_between, definition_of
from ceem_mc.benchmarks.running.jobs import Backend, Job
from ceem_mc.benchmarks.store import Store, certificate_in
from ceem_mc.benchmarks.study import REFERENCE_METHOD, Case, Study, derived_seed, digest
from ceem_mc.formats.remarks import located
from ceem_mc.ground.notebook import in_notebook, notebook_line
from ceem_mc.solving.certificates import check_certifiable
from ceem_mc.solving.isolated import sources_of_constraints, survey
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.user_code.sources import Sources
from ceem_mc.solving.user_code.worker import Worker

_log = logging.getLogger("ceem_mc")


def relaxed_floor(facts: Mapping[str, Any]) -> float | None:
    """The theta that a plan does attain, if the floor is the only rule that it breaks."""
    return float(facts["attained_theta"]) if facts["broken"] == ["floor"] else None


def search_moves(sensors: int) -> int:
    """A clock would make the results differ from run to run."""
    return min(30_000 + 1_500 * sensors, 1_000_000)


def with_constraints_read(study: Study) -> Study:
    """Its runs get keys that change with the constraints' code. Shipped references do not hold."""
    if not (constraints := study.constraints):
        return study
    for case in (case for case in study.cases if not case.is_repeat):
        with located(case.name):
            constraints.for_gaps(case.instance())
    version = digest(sources_of_constraints(constraints))[:16]
    cases = [replace(case, known=None, constraints=version) for case in study.cases]
    references = "floors" if study.references == "shipped" else study.references
    return replace(study, cases=cases, references=references)


def with_certifiable_references(study: Study) -> Study:
    """Shipped references have no certificates, so they are solved again."""
    if not study.certificates:
        return study
    for case in (case for case in study.cases if not case.is_repeat):
        with located(case.name):
            check_certifiable(case.instance())
    return replace(study, references="floors") if study.references == "shipped" else study


def method_sources(study: Study, *, must_load: bool) -> dict[str, Sources]:
    with Worker() as worker:
        own = [each for each in study.methods if each.plugin or each.outside or each.depends]
        return {choice.name: survey(worker, choice, must_load=must_load) for choice in own}


@dataclass(frozen=True)
class Runner:
    study: Study
    sources: Mapping[str, Sources]
    store: Store
    backend: Backend
    retry_failed: bool = False

    def register(self, old: Contents, provenance: dict[str, Any]) -> Contents:
        """Add the study to what the folder holds."""
        definitions = {
            choice.name: definition_of(choice, self.sources.get(choice.name, Sources({})))
            for choice in self.study.methods
        }
        changed = []
        for name in filter(old.methods.__contains__, list(definitions)):
            if change := change_between(old.methods[name], definitions[name]):
                _log.warning("%s: %s, so its earlier rows go to set-aside.csv.", name, change)
                changed.append(name)
            else:
                del definitions[name]
        if old.cases and old.cases[0].constraints != self.study.cases[0].constraints:
            _log.warning("The constraints' code has changed, so the rows are run under the new.")
        new = old.grown(self.study, definitions, provenance)
        self.store.grow(old, new, changed)
        return new

    def complete(self, contents: Contents) -> int:
        """Finish all that the folder plans for the study's methods. Returns the rows reused."""
        methods = {choice.name: choice for choice in self.study.methods}
        planned = [each for each in contents.planned() if each.method in methods]
        # A process holds one plug-in at a time, so each one's runs go together, and go first.
        turn = {
            name: order if c.plugin else len(methods)
            for order, (name, c) in enumerate(methods.items())
        }
        planned.sort(key=lambda each: turn[each.method])
        reused = self._run("rows", (self._job(each, methods[each.method]) for each in planned))
        # Which floors need a reference is known only now.
        self._run("references", self._reference_jobs(planned))
        return reused

    def _job(self, planned: Planned, choice: Choice) -> Job:
        case, study = planned.case, self.study
        choice = choice.with_default("iterations", search_moves(case.size("sensors")))
        # The reference method's first run is the reference.
        is_reference = choice.name == REFERENCE_METHOD and study.replay is None
        limit = study.reference_time_limit if is_reference else study.time_limit
        choice, key = choice.with_options(case.options), planned.key
        sources = (own := self.sources.get(choice.name)) and own.for_instance(case.name)
        seed = derived_seed(study.seed, key)
        return Job(
            key,
            case,
            choice,
            limit,
            seed,
            sources,
            replay=study.replay,
            constraints=study.constraints,
            certifies=study.certificates and is_reference and not planned.run,
        )

    def _reference_jobs(self, planned: list[Planned]) -> Iterator[Job]:
        wanted, facts = self.study.references, self.store.facts()
        if wanted not in ("cases", "floors"):
            return
        cases = {each.case.name: each.case for each in planned if each.case.takes(REFERENCE_METHOD)}
        yield from (self._reference_job(case, None) for case in cases.values())
        for each in planned if wanted == "floors" else ():
            if (theta := relaxed_floor(facts[each.key])) is not None:
                yield self._reference_job(each.case, theta)

    def _reference_job(self, case: Case, theta: float | None) -> Job:
        key, limit = case.key(REFERENCE_METHOD, theta=theta), self.study.reference_time_limit
        seed = derived_seed(self.study.seed, key)
        choice = Choice(REFERENCE_METHOD, REFERENCE_METHOD)
        return Job(
            key,
            case,
            choice,
            limit,
            seed,
            theta=theta,
            constraints=self.study.constraints,
            certifies=self.study.certificates,
        )

    def _lacks_certificate(self, job: Job) -> bool:
        return job.certifies and not certificate_in(self.store.folder, job.key).is_file()

    def _run(self, what: str, jobs: Iterable[Job]) -> int:
        wanted, stored = {job.key: job for job in jobs}, self.store.facts()
        failed = {key for key in wanted if key in stored and stored[key]["failure"]}
        again = {key for key, job in wanted.items() if self._lacks_certificate(job)} - failed
        again |= failed if self.retry_failed else set()
        missing = [job for key, job in wanted.items() if key not in stored or key in again]
        reused = len(wanted) - len(missing)
        if wanted:
            hint = f" {len(failed):,} of them failed; --retry-failed runs those again."
            hint = hint if failed - again else ""
            _log.info("Reused %s of %s %s.%s", f"{reused:,}", f"{len(wanted):,}", what, hint)
        if missing:
            columns = (*Progress.get_default_columns(), MofNCompleteColumn())
            console = Console(file=sys.stderr, force_jupyter=False, quiet=in_notebook())
            bars = Progress(*columns, console=console, refresh_per_second=2)
            bar = bars.add_task(what.capitalize(), total=len(wanted), completed=reused)
            with bars, notebook_line(lambda: f"{bars.tasks[0].completed} of {len(wanted)} {what}"):
                for finished in filter(None, self.backend(missing)):
                    self.store.add(finished)
                    bars.advance(bar, len(finished))
        return reused
