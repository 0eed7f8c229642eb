"""Start a program so that neither it nor anything that it starts outlives its use.

A process that is killed cannot tidy up, and a library may not take over its caller's signals. So
a keeper stands between the caller and the program. It is a script of its own, and it ends
the whole tree when it is told to, when the program exits, or when the caller is gone.

On Linux the keeper adopts orphans, so none escapes. Other Unix systems lose one that has also
left the session. On Windows a job object does the keeper's work.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from tempfile import TemporaryDirectory
from typing import IO, Any

from ceem_mc.ground.systems import keeper
from ceem_mc.ground.systems.keeper import SCRATCH, SECONDS_OF_GRACE, end_all_under

# The process, and what ends any others once it has ended.
_Started = tuple["subprocess.Popen[bytes]", Callable[[], None]]


def scratch_folder() -> TemporaryDirectory[str]:
    """A process that may be ended from outside makes it within its own, which its caller clears."""
    within = os.environ.get(SCRATCH)
    return TemporaryDirectory(prefix="ceem-mc-", dir=within, ignore_cleanup_errors=True)


if sys.platform == "win32":

    def _start(command: Sequence[str], **settings: Any) -> _Started:
        import psutil

        from ceem_mc.ground.systems.job import Job

        # Suspended, so that it starts nothing before it is in the job.
        flags = 0x4 | subprocess.CREATE_NEW_PROCESS_GROUP
        root = subprocess.Popen(command, creationflags=flags, **settings)
        try:
            job = Job(root.pid)
            psutil.Process(root.pid).resume()
        except BaseException:
            root.kill()
            raise

        def end_with_root() -> None:
            root.wait()
            job.end()

        threading.Thread(target=end_with_root, daemon=True).start()
        return root, job.end

else:

    def _start(command: Sequence[str], **settings: Any) -> _Started:
        # Without site, the keeper starts in a few milliseconds. The path is for psutil.
        script = [sys.executable, "-I", "-S", keeper.__file__]
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        line = [*script, str(os.getpid()), path, *command]
        root = subprocess.Popen(line, start_new_session=True, **settings)

        def end_rest() -> None:
            if root.returncode == -signal.SIGKILL:
                # The keeper itself may have been killed.
                end_all_under(root.pid)

        return root, end_rest


class ProcessTree:
    """A program with pipes to and from it, out of the reach of the terminal's Ctrl-C.

    `stdout` closes once the program has exited and the rest have been ended. A program that cannot
    start exits with 127, or on Windows raises OSError. The folder `scratch` goes with the
    tree, also if the caller is killed.
    """

    def __init__(
        self,
        command: Sequence[str],
        environment: Mapping[str, str],
        *,
        folder: "os.PathLike[str] | None" = None,
        scratch: TemporaryDirectory[str] | None = None,
        keeps_errors: bool = False,
    ) -> None:
        self._scratch = scratch or scratch_folder()
        self._root, self._end_rest = _start(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE if keeps_errors else None,
            cwd=folder,
            env={**environment, SCRATCH: self._scratch.name},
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
                root.wait(SECONDS_OF_GRACE)
        # Repeated, as a keeper that has only just started may have inherited deafness to it.
        while root.poll() is None:
            root.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                root.wait(SECONDS_OF_GRACE)
        self._end_rest()
        self._scratch.cleanup()
        with contextlib.suppress(OSError):
            self.stdin.close()
        return root.returncode
