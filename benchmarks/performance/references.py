"""The reference instances that ship with the package."""

import json
from importlib import resources
from typing import Any, Literal

from ceem_mc.formats.own.documents import instance_from
from ceem_mc.problem import Instance


def reference_values(
    name: Literal["optima", "geometry-optima", "timed-optima", "best-known"],
) -> list[tuple[Instance, Any]]:
    """Optima come from going through all subsets or routes. An infeasible instance has None."""
    lines = resources.files("ceem_mc.benchmarks.data").joinpath(f"{name}.jsonl").read_text()
    records = map(json.loads, lines.splitlines())
    return [(instance_from(r["instance"]), r.get("optimum", r.get("best_known"))) for r in records]
