"""A child process that runs calls, and can be killed when one hangs.

It is a freshly started interpreter, since HiGHS hangs in a forked one. Unlike multiprocessing, it
does not import the caller's script again, and it can be started from a Dask worker.
"""

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, Self, TypeVar

import cloudpickle

from ceem_mc.ground.errors import InputError, SolverError
from ceem_mc.problem.result import Failure

Value = TypeVar("Value")
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from ceem_mc.solving.worker import serve; serve()"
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
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        # What the present process has been prepared for; the caller's to fill.
        self.prepared: set[str] = set()
        self.signal_deaths = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, function: Callable[..., Value], *arguments: Any, timeout: float) -> Value:
        """An InputError or SolverError is raised here as it was there."""
        try:
            request = cloudpickle.dumps((function, arguments))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"the method cannot be sent to another process: {error}") from error
        process = self._process or self._start()
        assert process.stdin is not None
        with contextlib.suppress(OSError):
            _send(process.stdin, request)
        end = time.monotonic() + timeout
        while time.monotonic() < end and not self._cancelled():
            with contextlib.suppress(queue.Empty):
                return self._unpack(self._replies.get(timeout=0.05))  # type: ignore[no-any-return]
        self.close()
        cause = "was interrupted" if self._cancelled() else f"did not return within {timeout:.3g} s"
        raise WorkerError("timeout", cause)

    def _unpack(self, reply: bytes | None) -> Any:
        if reply is None:
            status = self.close() or 0
            self.signal_deaths += status < 0
            raise WorkerError("crash", f"ended its process (exit status {status})")
        value, error = pickle.loads(reply)
        if isinstance(error, str):
            raise WorkerError("crash", f"raised {error}")
        if error:
            raise error
        return value

    def _start(self) -> "subprocess.Popen[bytes]":
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            # Ctrl-C is the parent's to act on.
            start_new_session=True,
        )
        self._replies = queue.SimpleQueue()
        pipe = (self._process.stdout, self._replies)
        threading.Thread(target=_receive_all, args=pipe, daemon=True).start()
        return self._process

    def close(self) -> int | None:
        """End the process, and anything it started. Returns its exit status."""
        process, self._process = self._process, None
        self.prepared.clear()
        if process is None:
            return None
        assert process.stdin is not None
        with contextlib.suppress(OSError):
            if hasattr(os, "killpg"):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.stdin.close()
        return process.wait()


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


def serve() -> None:
    """The child's loop. It ends with its parent, even in the middle of a call."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a method reads or prints must stay out of the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def listen() -> None:
        _receive_all(incoming, requests)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while request := requests.get():
        reply: tuple[Any, Exception | str | None]
        try:
            function, arguments = pickle.loads(request)
            reply = function(*arguments), None
        except (InputError, SolverError) as error:
            reply = None, error
        except Exception as error:
            reply = None, f"{type(error).__name__}: {error}"
        sys.stdout.flush()
        _send(outgoing, pickle.dumps(reply))
