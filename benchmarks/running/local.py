"""Jobs in worker processes on this machine."""

import queue
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager

from ceem_mc.benchmarks.running.jobs import Backend, Finished, Job, run_job
from ceem_mc.solving.worker import Worker


@contextmanager
def local_backend(processes: int) -> Iterator[Backend]:
    cancelled, idle = threading.Event(), queue.SimpleQueue[Worker]()

    def run_on_idle_worker(job: Job) -> Finished:
        worker = idle.get()
        try:
            return run_job(job, worker)
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        for _ in range(processes):
            idle.put(stack.enter_context(Worker(cancelled.is_set)))
        pool = ThreadPoolExecutor(processes)
        stack.callback(pool.shutdown, cancel_futures=True)
        stack.callback(cancelled.set)
        yield lambda jobs: (
            done.result() for done in as_completed(pool.submit(run_on_idle_worker, j) for j in jobs)
        )
