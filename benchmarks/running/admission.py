"""What runs on a Dask worker: the checks that it is fit for this study, and then the job.

Each worker hands its jobs to a child process, so a method that hangs or crashes spares it.
"""

import functools
from collections.abc import Callable, Sequence

from ceem_mc.benchmarks.running.jobs import Finished, Job, run_job
from ceem_mc.solving.isolated import prepare
from ceem_mc.solving.worker import Worker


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


@functools.cache
def _children() -> dict[str, Worker]:
    return {}


def _child(study: str) -> Worker:
    """A new one for each study, as an old one holds modules as they were then."""
    children = _children()
    for other in set(children) - {study}:
        children.pop(other).close()
    return children.setdefault(study, Worker())


def try_methods(study: str, jobs: Sequence[Job]) -> None:
    for job in jobs:
        prepare(_child(study), job.method, job.sources)


def do_job(study: str, job: Job) -> Finished:
    return run_job(job, _child(study))
