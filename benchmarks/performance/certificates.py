"""Measurements of certificates: a solve that writes one, and its check."""

import json
import tempfile
from pathlib import Path

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.exact import MINUTE
from ceem_mc.benchmarks.performance.processes import THIS
from ceem_mc.benchmarks.suites.recipes import TIMED
from ceem_mc.benchmarks.suites.standard import standard_set
from ceem_mc.problem import Instance, Result


def _certified(cases: list[tuple[Instance, Result]]) -> Rows:
    """Each through the two commands, with a minute for the solve."""
    for instance, shipped in cases:
        with tempfile.TemporaryDirectory() as folder:
            file, proof = THIS.file_of(instance, folder), Path(folder, "proof.jsonl")
            flags = "--time-limit", MINUTE, "--certificate", proof, "--json"
            solved = THIS.timed("solve", file, *flags)
            checked = THIS.timed("verify", file, proof, "--json")
            result = json.loads(solved.output)
            yield {
                "instance": instance.name,
                **{key: result[key] for key in ("status", "value", "value_bound")},
                "shipped bound": shipped.value_bound,
                "holds": json.loads(checked.output)["holds"],
                "kilobytes": proof.stat().st_size / 1000,
                "solve seconds": solved.seconds,
                "check seconds": checked.seconds,
                "megabytes": max(solved.megabytes, checked.megabytes),
            }


def certificates() -> Rows:
    """Both standard sets of rounds, up to 50 sensors."""
    timed = standard_set([10, 20, 30, 50], name=TIMED)
    return _certified(standard_set([10, 15, 20, 30, 50]) + timed)


def large_certificates() -> Rows:
    """The deaths of the timed set at 400 sensors."""
    return _certified(standard_set([400], ["deaths"], TIMED))
