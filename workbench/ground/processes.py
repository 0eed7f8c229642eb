"""Start a program so that neither it nor anything that it starts outlives its use.

A process that is killed cannot tidy up, and a library may not take over its caller's signals. So
a keeper stands between the caller and the program. It is a script of its own, and it ends
the whole tree when it is told to, when the program exits, or when the caller is gone.

On Linux the keeper adopts orphans, so none escapes. Other Unix systems lose one that has also
left the session. Windows has no keeper: there `end` takes what still descends from the program.
"""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import IO

from ceem_mc.ground import keeper
from ceem_mc.ground.keeper import SECONDS_OF_GRACE, end_all_under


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
            script = [sys.executable, "-I", "-S", keeper.__file__]
            path = os.pathsep.join(map(os.path.abspath, sys.path))
            command = [*script, str(os.getpid()), path, *command]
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
                root.wait(SECONDS_OF_GRACE)
        if sys.platform == "win32":
            end_all_under(root.pid)
        # Repeated, as a keeper that has only just started may have inherited deafness to it.
        while root.poll() is None:
            root.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                root.wait(SECONDS_OF_GRACE)
        if sys.platform != "win32" and root.returncode == -signal.SIGKILL:
            # The keeper itself may have been killed.
            end_all_under(root.pid)
        with contextlib.suppress(OSError):
            self.stdin.close()
        return root.returncode
