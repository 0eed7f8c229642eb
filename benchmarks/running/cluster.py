"""Jobs on a Dask cluster. A worker gets none until it has shown that it is fit for them."""

import contextlib
import logging
import pickle
import queue
import secrets
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import cloudpickle

from ceem_mc.benchmarks.running.admission import do_job, gate, task_prefix, try_methods
from ceem_mc.benchmarks.running.jobs import Backend, Finished, Job, all_waiting
from ceem_mc.benchmarks.running.local import local_backend
from ceem_mc.ground.errors import InputError, require_extra

_JOBS_QUEUED_AT_A_WORKER = 3
_SECONDS_BETWEEN_ROLL_CALLS = 0.5
_log = logging.getLogger("ceem_mc")


@contextlib.contextmanager
def cluster_backend(address: str) -> Iterator[Backend]:
    """Jobs carry their instance and their plug-in's source, so no files need be shared."""
    require_extra("distributed", "dask", "--scheduler")
    import distributed

    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield _Cluster(client, address).run


class _Sent(NamedTuple):
    """`job` is None for a worker's trial."""

    worker: str
    job: Job | None


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address, self.study = client, address, secrets.token_hex(8)
        edition, self.admit = gate()
        self.edition = edition()
        self.unfit: dict[str, str] = {}
        self.fit: set[str] = set()
        self.sent: dict[Any, _Sent] = {}
        # A worker keeps its child between jobs for as long as its trial's result is held.
        self.passed_trials: list[Any] = []
        self.waiting: deque[Job] = deque()
        self.answered: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.had_workers = True

    def run(self, jobs: Sequence[Job]) -> Iterator[list[Finished]]:
        # Saved plans lie on this machine, and take no time.
        if saved := [job for job in jobs if job.method.base == "saved"]:
            with local_backend(1) as here:
                yield from here(saved)
        jobs = [job for job in jobs if job.method.base != "saved"]
        self.waiting, self.fit = deque(jobs), set()
        # The first job's method is tried last, so that it is the one that stays loaded.
        samples = list({job.method.name: job for job in jobs}.values())[::-1]
        next_roll_call = 0.0
        while self.waiting or any(sent.job for sent in self.sent.values()):
            if time.monotonic() >= next_roll_call:
                self._call_roll(samples)
                next_roll_call = time.monotonic() + _SECONDS_BETWEEN_ROLL_CALLS
            self._hand_out_jobs()
            answered = all_waiting(self.answered, _SECONDS_BETWEEN_ROLL_CALLS)
            yield [done for future in answered for done in self._receive(future)]
        for trial in list(self.sent):
            self._take_back(trial)

    def _call_roll(self, samples: Sequence[Job]) -> None:
        """Try each new worker, and take back the jobs of any that has gone."""
        try:
            present = set(self.client.nthreads())
        except Exception as error:
            raise InputError(
                f"the cluster at {self.address} failed ({type(error).__name__}: {error}); the same "
                "command resumes"
            ) from None
        for future in [f for f, sent in self.sent.items() if sent.worker not in present]:
            self._take_back(future)
        self.fit &= present
        self.unfit = {worker: cause for worker, cause in self.unfit.items() if worker in present}
        if present and present == set(self.unfit):
            worker, cause = next(iter(self.unfit.items()))
            raise InputError(
                f"no worker at {self.address} can run this study. {worker}: {cause}. Mend that, "
                "and the same command resumes"
            )
        if self.had_workers and not present:
            _log.warning("Waiting for a worker to join %s", self.address)
        self.had_workers = bool(present)
        busy = {sent.worker for sent in self.sent.values()}
        for worker in present - self.fit - set(self.unfit) - busy:
            self._send(_Sent(worker, None), partial(try_methods, self.study, samples))

    def _hand_out_jobs(self) -> None:
        queued = Counter(sent.worker for sent in self.sent.values())
        for depth in range(_JOBS_QUEUED_AT_A_WORKER):
            for worker in self.fit:
                if self.waiting and queued[worker] <= depth:
                    job = self.waiting.popleft()
                    self._send(_Sent(worker, job), partial(do_job, self.study, job))

    def _send(self, sent: _Sent, work: Callable[[], object]) -> None:
        # As bytes, so that only a worker that has passed the gate unpacks it.
        packed = cloudpickle.dumps(work)
        key = task_prefix(self.study) + secrets.token_hex(16)
        future = self.client.submit(
            self.admit, self.edition, packed, key=key, workers=[sent.worker]
        )
        self.sent[future] = sent
        future.add_done_callback(self.answered.put)

    def _take_back(self, future: Any) -> None:
        if job := self.sent.pop(future).job:
            self.waiting.appendleft(job)
        future.release()

    def _receive(self, future: Any) -> Iterator[Finished]:
        if future not in self.sent:
            return
        worker, job = self.sent[future]
        try:
            cause, answer = future.result(timeout=30)
        except Exception as error:
            cause, answer = f"{type(error).__name__}: {error}", b""
        if cause is not None:
            self._take_back(future)
            self.fit.discard(worker)
            if self.unfit.setdefault(worker, cause) is cause:
                _log.warning("The worker %s gets no work: %s", worker, cause)
            return
        del self.sent[future]
        if job:
            yield pickle.loads(answer)
        else:
            self.fit.add(worker)
            self.passed_trials.append(future)
