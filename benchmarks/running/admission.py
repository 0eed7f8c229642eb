"""What runs on a Dask worker: the checks that it is fit for this study, and then the job.

Each worker hands its jobs to a child process, so a method that hangs or crashes spares it.
"""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ceem_mc.benchmarks.running.jobs import Finished, Job, run_job
from ceem_mc.solving.isolated import prepare
from ceem_mc.solving.user_code.worker import Worker

_SECONDS_BETWEEN_LOOKS = 0.2


def gate() -> tuple[Callable[[], str], Callable[[str, bytes], tuple[str | None, bytes]]]:
    """A function that names the installed code, and one that does work if that name is right.

    They are nested so that they travel by value: they must run where ceem-mc is missing or differs.
    """

    def edition() -> str:
        import hashlib
        import pathlib

        import ceem_mc

        if not hasattr(ceem_mc, "_edition"):
            root, code = pathlib.Path(ceem_mc.__file__).parent, hashlib.sha256()
            for file in sorted(root.rglob("*.py"), key=lambda file: file.parts):
                code.update(file.read_bytes().replace(b"\r\n", b"\n"))
            vars(ceem_mc)["_edition"] = code.hexdigest()[:8]
        return f"{ceem_mc.__version__} (code {vars(ceem_mc)['_edition']})"

    def admit(wanted: str, work: bytes) -> tuple[str | None, bytes]:
        """Why this worker is unfit, or else what the work returned."""
        import pickle

        import distributed

        try:
            if (threads := distributed.get_worker().state.nthreads) != 1:
                return f"it has {threads} threads; start it with --nthreads 1", b""
            if edition() != wanted:
                return f"it has ceem-mc version {edition()}, and not {wanted}", b""
            return None, pickle.dumps(pickle.loads(work)())
        except Exception as error:
            # A method's own failure is a row, so anything that is raised is the set-up's.
            return str(error) or repr(error), b""

    return edition, admit


def task_prefix(study: str) -> str:
    """How the keys of a study's tasks begin."""
    return f"ceem_mc-{study}-"


class _Host:
    """A Dask worker's child, which lasts as long as the study that it serves.

    The scheduler drops a client's tasks however that client ends. So a study is over when this
    worker has none of its tasks left, neither running nor finished.
    """

    def __init__(self, dask_worker: Any) -> None:
        self._dask_worker, self._study = dask_worker, ""
        self._child, self._in_use = Worker(self._study_is_over), threading.Lock()

    @contextlib.contextmanager
    def child_for(self, study: str) -> Iterator[Worker]:
        with self._in_use:
            if study != self._study:
                # An old one holds modules as they were then.
                self._child.close()
                self._study = study
                threading.Thread(target=self._close_after, args=(study,), daemon=True).start()
            yield self._child

    def _study_is_over(self) -> bool:
        prefix = task_prefix(self._study)
        return not any(
            str(key).startswith(prefix) and task.state not in ("cancelled", "released", "forgotten")
            for key, task in self._dask_worker.state.tasks.copy().items()
        )

    def _close_after(self, study: str) -> None:
        while self._study == study:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            with self._in_use:
                if self._study_is_over():
                    self._child.close()
                    self._study = ""


_host_on = functools.cache(_Host)


def _child(study: str) -> contextlib.AbstractContextManager[Worker]:
    import distributed

    return _host_on(distributed.get_worker()).child_for(study)


def try_methods(study: str, jobs: Sequence[Job]) -> None:
    with _child(study) as child:
        for job in jobs:
            prepare(child, job.method, job.sources)


def do_job(study: str, job: Job) -> Finished:
    with _child(study) as child:
        return run_job(job, child)
