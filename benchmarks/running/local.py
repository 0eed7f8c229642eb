"""Jobs in worker processes on this machine."""

import queue
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from ceem_mc.benchmarks.running.jobs import Backend, Finished, Job, all_waiting, run_job
from ceem_mc.solving.user_code.worker import Worker


@contextmanager
def local_backend(processes: int) -> Iterator[Backend]:
    cancelled, idle = threading.Event(), queue.SimpleQueue[Worker]()

    def run_on_idle_worker(job: Job) -> Finished:
        worker = idle.get()
        try:
            return run_job(job, worker)
        finally:
            idle.put(worker)

    def run(jobs: Sequence[Job]) -> Iterator[list[Finished]]:
        answers, left = queue.SimpleQueue[Future[Finished]](), len(jobs)
        for job in jobs:
            pool.submit(run_on_idle_worker, job).add_done_callback(answers.put)
        while left:
            # Each commit waits for the disk, so quick runs are left to gather.
            time.sleep(0.05)
            done = all_waiting(answers, timeout=0.2)
            left -= len(done)
            yield [each.result() for each in done if not each.exception()]
            # Only now, so that an error loses no finished run.
            for each in done:
                each.result()

    with ExitStack() as stack:
        for _ in range(processes):
            idle.put(stack.enter_context(Worker(cancelled.is_set)))
        pool = ThreadPoolExecutor(processes)
        stack.callback(pool.shutdown, cancel_futures=True)
        stack.callback(cancelled.set)
        yield run
