"""A plug-in that starts every kind of process, and the means to see them end."""

import contextlib
import time

import psutil

BROOD = """
import ctypes, os, pathlib, signal, subprocess, time

def forked(setup=lambda: None):
    \"\"\"It keeps all pipes open. The number is that of the process which goes on to sleep.\"\"\"
    read, write = os.pipe()
    if os.fork() == 0:
        setup()
        os.write(write, b"%d" % os.getpid())
        time.sleep(600)
        os._exit(0)
    return int(os.read(read, 20))

def daemonise():
    os.setsid()
    if os.fork():
        os._exit(0)

def plan(instance, ending="hangs", stubborn=False, daemons=True):
    pids = [os.getppid(), os.getpid(), forked(), subprocess.Popen(["sleep", "600"]).pid]
    if daemons:
        pids += [forked(daemonise), subprocess.Popen(["sleep", "600"], start_new_session=True).pid]
    if stubborn:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        pids += [forked(daemonise)]
    draft = pathlib.Path(__file__).with_name("draft")
    draft.write_text(" ".join(map(str, pids)))
    draft.rename(draft.with_name("pids"))
    if ending == "hangs":
        # Like a compiled loop, this holds the GIL.
        ctypes.PyDLL(None).sleep(600)
    if ending == "dies":
        os._exit(3)
    return [[0]]
"""


def wait_until(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.02)
    raise TimeoutError


class Brood:
    """The plug-in's keeper, its own process, and what that started."""

    def __init__(self, folder):
        self.file, self.processes = folder / "pids", []
        (folder / "brood.py").write_text(BROOD)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()

    @property
    def pids(self):
        return [int(pid) for pid in self.file.read_text().split()]

    def wait_for_start(self):
        wait_until(self.file.exists)
        self.processes = [psutil.Process(pid) for pid in self.pids]

    def survivors(self):
        alive = []
        for pid in self.pids:
            with contextlib.suppress(psutil.NoSuchProcess):
                alive += [pid] if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE else []
        return alive

    def wait_for_end(self):
        wait_until(lambda: not self.survivors())
