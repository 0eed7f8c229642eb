"""Improve a standard set's plans and bounds. Neither can get worse.

A file that is not there yet is drawn from the recipe of the set that it is named after.
"""

import argparse
import gzip
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ceem_mc.benchmarks.suites.recipes import RECIPES
from ceem_mc.formats.own.documents import instance_from, result_from
from ceem_mc.ground.errors import InputError, SolverError, check_choice
from ceem_mc.ground.files import replacing
from ceem_mc.problem import Result
from ceem_mc.problem.objective import OBJECTIVES
from ceem_mc.solving import solve

Record = dict[str, Any]


def tightest(*results: Result) -> Result:
    """The best plan with the tightest bound. The results must be of one instance."""
    objective, name = OBJECTIVES[results[0].objective], results[0].instance
    plans = [result for result in results if result.feasible]
    bounds = [result.value_bound for result in results if result.value_bound is not None]
    if not (plans and bounds) or any(result.status == "infeasible" for result in results):
        raise SolverError(f"{name} needs a plan and a bound: {results[0].message}")
    best = max(plans, key=lambda result: (objective.lead(result.value, 0.0), result.efficiency))
    value, bound = best.value or 0.0, objective.tightest(*bounds)
    if objective.beats(value, bound):
        raise SolverError(f"on {name}, one run's plan beats another's bound")
    status = "feasible" if objective.beats(bound, value) else "optimal"
    return best.replace(status=status, history=(), value_bound=objective.best(bound, value))


def improved(record: Record, seconds: float) -> Record:
    instance = instance_from(record["instance"])
    known = result_from(record["result"]) if "result" in record else None
    if known is None or known.status != "optimal":
        new = solve(instance, "auto", seconds, threads=1, start=known)
        known = tightest(new, known or new)
    free = known
    if instance.theta:
        free = solve(instance.replace(theta=0.0), "auto", seconds / 8, threads=1, start=known)
    bounds = [b for b in (record.get("bound_without_floor"), free.value_bound) if b is not None]
    without_floor = OBJECTIVES[instance.objective].tightest(*bounds) if bounds else None
    print(instance.name, known.status, f"{known.value:g}, bound {known.value_bound:g}", flush=True)
    return record | {"result": known.to_dict(), "bound_without_floor": without_floor}


def _records(file: Path) -> list[Record]:
    if file.exists():
        return [json.loads(line) for line in gzip.decompress(file.read_bytes()).splitlines()]
    check_choice("the name of a new file", file.name, [f"{name}.jsonl.gz" for name in RECIPES])
    drawn = RECIPES[file.name.removesuffix(".jsonl.gz")].instances()
    return [{"instance": instance.to_dict()} for instance in drawn]


def certify(file: Path, seconds: float, sizes: Sequence[int]) -> None:
    """The file is saved after each instance."""
    records = _records(file)
    for record in records:
        if not sizes or len(record["instance"]["sensors"]) in sizes:
            record.update(improved(record, seconds))
            lines = "".join(json.dumps(each) + "\n" for each in records)
            with replacing(file) as draft:
                draft.write_bytes(gzip.compress(lines.encode(), mtime=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="such as timed-1.jsonl.gz")
    parser.add_argument("seconds", type=float, help="for each instance")
    parser.add_argument("sizes", type=int, nargs="*", help="all unless given")
    try:
        certify(**vars(parser.parse_args()))
    except InputError as error:
        parser.error(str(error))
