"""Time a whole process, imports included, and read its peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from ceem_mc.problem import Instance, generate
from ceem_mc.solving import solve
from ceem_mc.writing.files import write


def warm_caches() -> None:
    for method in ("routes", "dinkelbach"):
        solve(generate(6, 2), method)


def timed_process(*arguments: object, **variables: str) -> tuple[str, float, float]:
    """Python's standard output, seconds and peak megabytes. Needs a Unix system."""
    # A child's peak starts at its parent's size, so a small launcher stands between.
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:]); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-S", "-c", launcher, sys.executable, *map(str, arguments)]
    began = time.perf_counter()
    done = subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | variables
    )
    seconds = time.perf_counter() - began
    output, _, peak = done.stdout.rstrip().rpartition("\n")
    return output, seconds, int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def solved_in_process(instance: Instance, method: str, time_limit: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        write(instance, file := Path(folder, "instance.json"))
        output, seconds, megabytes = timed_process(
            "-m", "ceem_mc", "solve", file, "--method", method, "--time-limit", time_limit, "--json"
        )
    result = json.loads(output)
    kept = {key: result[key] for key in ("status", "efficiency", "bound")}
    return kept | {"seconds": seconds, "megabytes": megabytes}
