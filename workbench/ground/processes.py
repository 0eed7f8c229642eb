"""Start a program so that neither it nor anything that it starts outlives its use.

A process that is killed cannot tidy up, and a library may not take over its caller's signals. So
a keeper stands between the caller and the program. It is this file, run as a script, and it ends
the whole tree when it is told to, when the program exits, or when the caller is gone.

On Linux the keeper adopts orphans, so none escapes. Other Unix systems lose one that has also
left the session. Windows has no keeper: there `end` takes what still descends from the program.
"""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from typing import IO, Any, NoReturn

_SECONDS_BETWEEN_LOOKS = 0.1
# From SIGTERM to SIGKILL. In this time, multiprocessing frees its semaphores and shared memory.
_SECONDS_OF_GRACE = 1.0
# Another user's process, or one that waits for a dead disk, cannot be killed.
_SECONDS_TO_GIVE_UP = 10.0
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


class ProcessTree:
    """A program with pipes to and from it, out of the reach of the terminal's Ctrl-C.

    Under a keeper, `stdout` closes once the program has exited and the rest have been ended.
    """

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        *,
        folder: "os.PathLike[str] | None" = None,
        keeps_errors: bool = False,
    ) -> None:
        if sys.platform != "win32":
            # Without site, the keeper starts in a few milliseconds. The path is for psutil.
            keeper = [sys.executable, "-P", "-S", __file__]
            path = os.pathsep.join(map(os.path.abspath, sys.path))
            command = [*keeper, str(os.getpid()), path, *command]
        self._root = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE if keeps_errors else None,
            cwd=folder,
            env=environment,
            start_new_session=True,
        )
        assert self._root.stdin is not None
        assert self._root.stdout is not None
        self.stdin: IO[bytes] = self._root.stdin
        self.stdout: IO[bytes] = self._root.stdout
        self.stderr = self._root.stderr

    def end(self, *, has_exited: bool = False) -> int:
        """End all that is left, and wait for that. Returns the program's exit status."""
        root = self._root
        if has_exited:
            with contextlib.suppress(subprocess.TimeoutExpired):
                root.wait(_SECONDS_OF_GRACE)
        if sys.platform == "win32":
            _end_all_under(root.pid)
        # Repeated, as a keeper that has only just started may have inherited deafness to it.
        while root.poll() is None:
            root.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                root.wait(_SECONDS_OF_GRACE)
        if sys.platform != "win32" and root.returncode == -signal.SIGKILL:
            # The keeper itself may have been killed.
            _end_all_under(root.pid)
        with contextlib.suppress(OSError):
            self.stdin.close()
        return root.returncode


def _end_all_under(root: int) -> None:
    """End its descendants and the rest of its session, until no more turn up."""
    import psutil

    began, asked = time.monotonic(), set[Any]()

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
        for pid in psutil.pids() if hasattr(os, "getsid") else ():
            with contextlib.suppress(OSError, psutil.Error):
                if pid != root and os.getsid(pid) == root:
                    found.add(psutil.Process(pid))
        return set(filter(is_running, found))

    # One look misses a process that forks and exits in the middle of it.
    while running := look() or look():
        waited = time.monotonic() - began
        for process in running:
            with contextlib.suppress(psutil.Error):
                if waited > _SECONDS_OF_GRACE:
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


def _keep(caller: int, command: Sequence[str]) -> NoReturn:
    signals = queue.SimpleQueue[int]()
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT, signal.SIGCHLD):
        signal.signal(number, lambda received, _: signals.put(received))
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    _set_on_linux(_PR_SET_CHILD_SUBREAPER, 1)
    try:
        # In a group of its own, so that a signal to that group spares the keeper.
        program = subprocess.Popen(
            command,
            process_group=0,
            preexec_fn=lambda: _set_on_linux(_PR_SET_PDEATHSIG, signal.SIGKILL),
        )
    except OSError as error:
        sys.exit(f"cannot start {command[0]}: {error.strerror}")
    statuses: dict[int, int] = {}
    try:
        # A pipe would not show the caller's death while a fork of the caller held it open.
        while os.getppid() == caller and program.pid not in statuses:
            with contextlib.suppress(queue.Empty):
                if signals.get(timeout=_SECONDS_BETWEEN_LOOKS) != signal.SIGCHLD:
                    break
            statuses = _reaped()
    finally:
        if _may_have_descendants():
            _end_all_under(os.getpid())
    _exit_as((_reaped() | statuses).get(program.pid, -signal.SIGKILL))


def _may_have_descendants() -> bool:
    """On Linux all orphans are the keeper's children. Looking further takes 30 ms or so."""
    if sys.platform == "linux":
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
    return True


def _reaped() -> dict[int, int]:
    """The exit status of each child that has ended, adopted ones included."""
    statuses = {}
    with contextlib.suppress(ChildProcessError):
        while (child := os.waitpid(-1, os.WNOHANG))[0]:
            statuses[child[0]] = os.waitstatus_to_exitcode(child[1])
    return statuses


def _exit_as(status: int) -> NoReturn:
    """A negative status is death by that signal."""
    if status < 0:
        import resource

        # The keeper's core would replace the program's.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):
            signal.signal(-status, signal.SIG_DFL)
        signal.raise_signal(-status)
    os._exit(status)


if __name__ == "__main__":
    sys.path += sys.argv[2].split(os.pathsep)
    _keep(int(sys.argv[1]), sys.argv[3:])
