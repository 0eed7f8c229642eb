"""Time a whole process, imports included, of this release or of another."""

import contextlib
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

from ceem_mc.benchmarks.performance import Row, Rows
from ceem_mc.formats.own.documents import result_from
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance, generate

_SECONDS_BETWEEN_LOOKS = 0.01
# Of instances, in release 0.3.
_OLDEST_VERSION = 3


class Timed(NamedTuple):
    output: str
    seconds: float
    megabytes: float


class Release(NamedTuple):
    """A Python that has some release of ceem-mc installed."""

    label: str
    python: str

    def timed(self, *arguments: object, **variables: str) -> Timed:
        return self.running("-m", "ceem_mc", *arguments, **variables)

    def running(self, *arguments: object, **variables: str) -> Timed:
        """Its peak memory is sampled, as not every system keeps a child's."""
        command, peak = [self.python, "-P", *map(str, arguments)], 0
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            began = time.perf_counter()
            child = psutil.Popen(command, stdout=output, stderr=errors, env=os.environ | variables)
            while child.poll() is None:
                with contextlib.suppress(psutil.Error):
                    peak = max(peak, child.memory_info().rss)
                time.sleep(_SECONDS_BETWEEN_LOOKS)
            seconds = time.perf_counter() - began
            output.seek(0)
            errors.seek(0)
            if not (said := output.read().decode(errors="replace")):
                cause = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise InputError(f"{self.python} gave no answer: {cause}")
        return Timed(said, seconds, peak / 2**20)

    def file_of(self, instance: Instance, folder: str) -> Path:
        """Another release may be older, and would refuse a version that it does not know."""
        version = {} if self == THIS else {"version": _OLDEST_VERSION}
        (file := Path(folder, "instance.json")).write_text(json.dumps(instance.to_dict() | version))
        return file

    def solved(self, instance: Instance, method: str, time_limit: float, threads: int = 2) -> Row:
        with tempfile.TemporaryDirectory() as folder:
            file = self.file_of(instance, folder)
            flags = "--method", method, "--time-limit", time_limit, "--threads", threads, "--json"
            output, seconds, megabytes = self.timed("solve", file, *flags)
        result = result_from(json.loads(output))
        names = ("status", "value", "value_bound", "gap", "travel_gap", "moving_energy")
        facts = {name: getattr(result, name) for name in names}
        return facts | {"solve seconds": result.seconds, "seconds": seconds, "megabytes": megabytes}

    def warm_caches(self) -> None:
        for method in ("routes", "dinkelbach"):
            self.solved(generate(40, 3), method, 3)


THIS = Release("this", sys.executable)
# This one comes first.
Releases = Sequence[Release]


def releases_beside(python: Path | None) -> Releases:
    if python is None:
        return [THIS]
    try:
        subprocess.run([python, "-P", "-c", "import ceem_mc"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise InputError(f"{python} is not a Python that has ceem-mc installed") from None
    return [THIS, Release("other", str(python))]


def in_turn(
    releases: Releases, instances: Sequence[Instance], method: str, time_limit: float
) -> Rows:
    """Each release solves an instance before any goes on to the next, as speed drifts."""
    for release in releases:
        release.warm_caches()
    for instance, release in itertools.product(instances, releases):
        facts = release.solved(instance, method, time_limit)
        yield {"instance": instance.name, "release": release.label, **facts}
