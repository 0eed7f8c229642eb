"""Improve the standard set's plans and bounds. Neither can get worse.

python -m ceem_mc.benchmarks.suites.certification FILE.jsonl.gz SECONDS [SIZE ...]
"""

import gzip
import json
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from ceem_mc.formats.own.documents import instance_from, result_from
from ceem_mc.ground.errors import SolverError
from ceem_mc.ground.files import replacing
from ceem_mc.problem import Result
from ceem_mc.problem.objective import EFFICIENCY
from ceem_mc.solving import solve


def tightest(*results: Result) -> Result:
    """The best plan with the tightest bound. The results must be feasible, and of one instance."""
    best = max(results, key=lambda result: EFFICIENCY.lead(result.value, 0.0))
    value = best.value or 0.0
    bound = EFFICIENCY.tightest(*(result.bound for result in results if result.bound is not None))
    if EFFICIENCY.beats(value, bound):
        raise SolverError(f"on {best.instance}, one run's plan beats another's bound")
    status = "feasible" if EFFICIENCY.beats(bound, value) else "optimal"
    return best.replace(bound=EFFICIENCY.best(bound, value), status=status, history=())


def improved(record: dict[str, Any], seconds: float) -> dict[str, Any]:
    instance, known = instance_from(record["instance"]), result_from(record["result"])
    if known.status != "optimal":
        known = tightest(solve(instance, "auto", seconds, threads=1, start=known), known)
    free = solve(instance.replace(theta=0.0), "auto", seconds / 8, threads=1, start=known)
    without_floor = min(record["bound_without_floor"], free.bound or 1.0)
    print(instance.name, known.status, f"{known.travel_gap:.2%} of travel", flush=True)
    return record | {"result": known.to_dict(), "bound_without_floor": without_floor}


def certify(file: Path, seconds: float, sizes: Sequence[int]) -> None:
    """Two instances at a time, each on one thread. The file is saved after each."""
    records = [json.loads(line) for line in gzip.decompress(file.read_bytes()).splitlines()]
    chosen = [r for r in records if not sizes or len(r["instance"]["sensors"]) in sizes]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for old, new in zip(
            chosen, pool.map(partial(improved, seconds=seconds), chosen), strict=True
        ):
            old.update(new)
            lines = "".join(json.dumps(record) + "\n" for record in records)
            with replacing(file) as draft:
                draft.write_bytes(gzip.compress(lines.encode(), mtime=0))


if __name__ == "__main__":
    certify(Path(sys.argv[1]), float(sys.argv[2]), [int(size) for size in sys.argv[3:]])
