"""A child process that runs calls, and can be killed when one hangs.

It is a freshly started interpreter, since HiGHS hangs in a forked one. Unlike multiprocessing, it
does not import the caller's script again, and it can be started from a Dask worker.
"""

import contextlib
import functools
import math
import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, Self, TypeVar

import cloudpickle

from ceem_mc.ground.deadline import CLOCK
from ceem_mc.ground.errors import InputError, SolverError
from ceem_mc.ground.lazy import collect_garbage_seldom
from ceem_mc.ground.systems import after_fork, crash_quietly, was_killed
from ceem_mc.ground.systems.processes import ProcessTree
from ceem_mc.problem.result import Failure

Value = TypeVar("Value")
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
# A pool that we end leaves its semaphores to multiprocessing, which would call that a leak.
_QUIET = "-Wignore:resource_tracker"
# Workers run side by side, so numerical libraries must not each take every core.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def patience(time_limit: float | None) -> float:
    """How long a method with this limit may take before it counts as hung."""
    return math.inf if time_limit is None else 1.1 * time_limit + 2


class WorkerError(Exception):
    def __init__(self, failure: Failure, message: str) -> None:
        super().__init__(message)
        self.failure = failure


class Worker:
    """Starts on the first call, and again after a failure. Gives up once `cancelled` is true."""

    def __init__(self, cancelled: Callable[[], bool] = bool) -> None:
        self._cancelled = cancelled
        self._process: ProcessTree | None = None
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        # Whose code the present process holds, and what it is ready for; the caller's to fill.
        self.tenant: object = None
        self.prepared: set[str] = set()
        self.kills = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(
        self,
        function: Callable[..., Value],
        *arguments: Any,
        timeout: float,
        on_note: Callable[[Any], None] = lambda note: None,
    ) -> Value:
        """An InputError or SolverError is raised here as it was there.

        `on_note` gets what the call passes to `tell_parent`. Time that the child spends loading
        our compiled code does not count towards the timeout.
        """
        try:
            request = cloudpickle.dumps((function, arguments))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"the method cannot be sent to another process: {error}") from error
        process = self._process or self._start()
        with contextlib.suppress(OSError):
            _send(process.stdin, request)
        left, child_is_loading = timeout, False
        while left > 0 and not self._cancelled():
            began = time.monotonic()
            kind, value = self._next_message()
            left -= 0 if child_is_loading else time.monotonic() - began
            if kind == "returned":
                return value  # type: ignore[no-any-return]
            if kind == "loading":
                child_is_loading = value
            elif kind == "note":
                on_note(value)
        self.close()
        cause = "was interrupted" if self._cancelled() else f"did not return within {timeout:.3g} s"
        raise WorkerError("timeout", cause)

    def _next_message(self) -> tuple[str, Any]:
        try:
            message = self._replies.get(timeout=0.05)
        except queue.Empty:
            return "nothing", None
        if message is None:
            status = self.close() or 0
            self.kills += was_killed(status)
            raise WorkerError("crash", f"ended its process (exit status {status})")
        kind, value = pickle.loads(message)
        if kind == "raised":
            raise WorkerError("crash", f"raised {value}") if isinstance(value, str) else value
        return kind, value

    def _start(self) -> ProcessTree:
        command = [sys.executable, "-P", _QUIET, "-c", _CHILD, *map(os.path.abspath, sys.path)]
        self._process = ProcessTree(command, _ONE_THREAD | dict(os.environ))
        self._replies = queue.SimpleQueue()
        pipe = (self._process.stdout, self._replies)
        threading.Thread(target=_receive_all, args=pipe, daemon=True).start()
        return self._process

    def close(self) -> int | None:
        """End the process, and anything it started. Returns its exit status."""
        process, self._process = self._process, None
        self.prepared.clear()
        return None if process is None else process.end()


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _receive_all(pipe: IO[bytes], messages: "queue.SimpleQueue[bytes | None]") -> None:
    with pipe:
        while size := int.from_bytes(pipe.read(8)):
            message = pipe.read(size)
            if len(message) == size:
                messages.put(message)
    messages.put(None)


class _Parent:
    """The child's end of the pipe, which any of its threads may write to."""

    pipe: IO[bytes] | None = None
    lock = threading.Lock()

    @classmethod
    def tell(cls, kind: str, value: object) -> None:
        if cls.pipe:
            message = pickle.dumps((kind, value))
            with cls.lock:
                _send(cls.pipe, message)


def tell_parent(note: object) -> None:
    """From a call in the child: it reaches the caller even if the call never returns."""
    _Parent.tell("note", note)


def serve() -> None:
    """The child's loop. It ends with its parent, even in the middle of a call."""
    incoming, _Parent.pipe = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a method reads or prints must stay out of the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    crash_quietly()
    collect_garbage_seldom()
    CLOCK.on_pause = functools.partial(_Parent.tell, "loading")
    # A method's own forked processes must neither write into the pipe nor hold it open.
    after_fork(lambda: setattr(_Parent, "pipe", None))
    requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def listen() -> None:
        _receive_all(incoming, requests)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while request := requests.get():
        reply: tuple[str, object]
        try:
            function, arguments = pickle.loads(request)
            reply = "returned", function(*arguments)
        except (InputError, SolverError) as error:
            reply = "raised", error
        except Exception as error:
            reply = "raised", f"{type(error).__name__}: {error}"
        sys.stdout.flush()
        _Parent.tell(*reply)
