"""The keeper of a program's processes, which `processes` runs as a script.

It starts once for each run of a program, so it imports little until there is something to end.
"""

from __future__ import annotations

import contextlib
import os
import select
import signal
import sys
import time
from collections.abc import Sequence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

# The variable that names a temporary folder of the program's.
SCRATCH = "CEEM_MC_SCRATCH"
_SECONDS_BETWEEN_LOOKS = 0.1
# From SIGTERM to SIGKILL. In this time, multiprocessing frees its semaphores and shared memory.
SECONDS_OF_GRACE = 1.0
# Another user's process, or one that waits for a dead disk, cannot be killed.
_SECONDS_TO_GIVE_UP = 10.0
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def end_all_under(root: int) -> None:
    """End its descendants and the rest of its session, until no more turn up."""
    import psutil

    began = time.monotonic()
    asked: set[Any] = set()

    def is_running(process: Any) -> bool:
        with contextlib.suppress(psutil.Error):
            # A process whose first thread has ended looks like a zombie.
            is_zombie = process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
            return process.is_running() and not is_zombie
        return False

    def look() -> set[Any]:
        found = set(asked)
        with contextlib.suppress(psutil.Error):
            found.update(psutil.Process(root).children(recursive=True))
        for pid in psutil.pids():
            with contextlib.suppress(OSError, psutil.Error):
                if pid != root and os.getsid(pid) == root:
                    found.add(psutil.Process(pid))
        return set(filter(is_running, found))

    # One look misses a process that forks and exits in the middle of it.
    while running := look() or look():
        waited = time.monotonic() - began
        for process in running:
            with contextlib.suppress(psutil.Error):
                if waited > SECONDS_OF_GRACE:
                    process.kill()
                elif process not in asked:
                    process.terminate()
        if waited > _SECONDS_TO_GIVE_UP:
            return
        asked |= running
        time.sleep(0.005)


def _set_on_linux(option: int, value: int) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _start(command: Sequence[str]) -> int:
    if child := os.fork():
        return child
    try:
        # In a group of its own, so that a signal to that group spares the keeper.
        os.setpgid(0, 0)
        _set_on_linux(_PR_SET_PDEATHSIG, signal.SIGKILL)
        for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
            signal.signal(ignored_by_python, signal.SIG_DFL)
        os.execvp(command[0], list(command))
    except OSError as error:
        os.write(2, os.fsencode(f"cannot start {command[0]}: {error.strerror}\n"))
    finally:
        os._exit(127)


def _keep(caller: int, command: Sequence[str]) -> NoReturn:
    received, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT, signal.SIGCHLD):
        signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    _set_on_linux(_PR_SET_CHILD_SUBREAPER, 1)
    program = _start(command)
    statuses: dict[int, int] = {}
    try:
        # A pipe would not show the caller's death while a fork of the caller held it open.
        while os.getppid() == caller and program not in statuses:
            is_woken = select.select([received], [], [], _SECONDS_BETWEEN_LOOKS)[0]
            if is_woken and set(os.read(received, 4096)) != {signal.SIGCHLD}:
                break
            _reap(statuses)
    finally:
        # On Linux all orphans are the keeper's children. Looking further takes 30 ms or so.
        if _reap(statuses) or sys.platform != "linux":
            end_all_under(os.getpid())
        if os.getppid() != caller:
            import shutil

            shutil.rmtree(os.environ[SCRATCH], ignore_errors=True)
    _reap(statuses)
    _exit_as(statuses.get(program, -signal.SIGKILL))


def _reap(statuses: dict[int, int]) -> bool:
    """Note the exit status of each child that has ended. Returns whether any child is left."""
    try:
        while (child := os.waitpid(-1, os.WNOHANG))[0]:
            statuses[child[0]] = os.waitstatus_to_exitcode(child[1])
    except ChildProcessError:
        return False
    return True


def _exit_as(status: int) -> NoReturn:
    """A negative status is death by that signal."""
    if status < 0:
        import resource

        # The keeper's core would replace the program's.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if -status != signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        signal.raise_signal(-status)
    os._exit(status)


if __name__ == "__main__":
    sys.path += sys.argv[2].split(os.pathsep)
    _keep(int(sys.argv[1]), sys.argv[3:])
