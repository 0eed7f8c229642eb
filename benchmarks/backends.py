"""Where jobs run: in local worker processes, or on a Dask cluster."""

import functools
import itertools
import logging
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from typing import Any

from ceem_mc.benchmarks.jobs import Finished, Job, run_job
from ceem_mc.ground.errors import InputError, require_extra
from ceem_mc.solving.isolated import Portable, prepare
from ceem_mc.solving.worker import Worker

# Yields each job's outcome as it finishes.
Backend = Callable[[Sequence[Job]], Iterator[Finished]]
_JOBS_IN_FLIGHT = 1_000


@contextmanager
def local_backend(processes: int, methods: Sequence[Portable]) -> Iterator[Backend]:
    cancelled, idle = threading.Event(), queue.SimpleQueue[Worker]()

    def run_on_idle_worker(job: Job) -> Finished:
        worker = idle.get()
        try:
            return run_job(job, worker)
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        workers = [stack.enter_context(Worker(cancelled.is_set)) for _ in range(processes)]
        # One worker first, so that code is compiled once, and a bad method is found at once.
        for method in methods:
            prepare(workers[0], method)
        for worker in workers:
            idle.put(worker)
        pool = ThreadPoolExecutor(processes)
        stack.callback(pool.shutdown, cancel_futures=True)
        stack.callback(cancelled.set)
        yield lambda jobs: (
            done.result() for done in as_completed(pool.submit(run_on_idle_worker, j) for j in jobs)
        )


# A Dask worker hands its jobs to a child, so a method that hangs or crashes spares the worker.
_own_child = functools.cache(Worker)


def _run_on_cluster(job: Job) -> Finished:
    return run_job(job, _own_child())


def _prepare_on_cluster(methods: Sequence[Portable]) -> str | None:
    try:
        for method in methods:
            prepare(_own_child(), method)
    except InputError as error:
        return str(error)
    return None


@contextmanager
def dask_backend(address: str, methods: Sequence[Portable]) -> Iterator[Backend]:
    """Jobs carry their instance and their plug-in's source, so no files need be shared."""
    require_extra("distributed", "dask", "--scheduler")
    import distributed

    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def run(jobs: Sequence[Job]) -> Iterator[Finished]:
        waiting, running = iter(jobs), distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for job in itertools.islice(waiting, count):
                # Bound in a partial, so that Dask does not look inside the job for tasks.
                running.add(client.submit(functools.partial(_run_on_cluster, job), pure=False))

        submit(_JOBS_IN_FLIGHT)
        for future in running:
            yield outcome(future)
            submit(1)

    def outcome(future: Any) -> Any:
        try:
            return future.result()
        except Exception as error:
            # Methods cannot fail this way, so the fault is the cluster's, and no row is written.
            raise InputError(
                f"the cluster at {address} failed ({type(error).__name__}: {error}). Each worker "
                "needs this version of ceem-mc; the same command resumes"
            ) from None

    with client:
        threads = client.nthreads().values()
        if not threads:
            logging.getLogger("ceem_mc").warning("Waiting for a worker to join %s", address)
        if any(count > 1 for count in threads):
            raise InputError("each Dask worker must have one thread: start it with --nthreads 1")
        if fault := outcome(
            client.submit(functools.partial(_prepare_on_cluster, methods), pure=False)
        ):
            raise InputError(f"on the cluster: {fault}")
        yield run
