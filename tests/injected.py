"""Faults that once gave false proofs, put back into a copy of the package. The checker must
reject each certificate that is false, by enumeration.

`python tests/injected.py COUNT [NUMBER...]` tries each on so many instances, and compiles anew.
"""

import collections
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import ceem_mc

import certificates
import shortcuts
import timed

PACKAGE = Path(ceem_mc.__file__).parent
_RULES, _NETWORK = "problem/route_rules.py", "models/routes/pricing/timed/network.py"
_GRID = "models/routes/pricing/timed/grid.py"
# For each: the families that bring it out, and its edits.
FAULTS = {
    "spend is taken not to matter": (
        ["order_decides_the_spend", "nearly_filled"],
        [(_RULES, "return max(tighter, lighter)", "return 0.0")],
    ),
    "dominance ignores the needs that extension counts": (
        ["few_large_needs", "needs_that_just_fit"],
        [
            (_RULES, "longer > limits.needs_in_budget * (other.least - one.least)", "longer > 0"),
            (_NETWORK, "needs = float(fleet.may_run_short[station])", "needs = 1.0"),
            (_GRID, "else stops.to_save * limits.needs_in_budget", "else 0 * stops.to_save"),
            # This is no fault. It lets paths have cycles, as they do on larger instances.
            ("models/routes/tuning.py", "first_neighbours: int = 6", "first_neighbours: int = 2"),
        ],
    ),
    "a longer label does not lose when travel is paid from the budget": (
        ["travel_from_a_tight_budget"],
        [
            (
                _RULES,
                "longer = limits.travel_in_budget * (one.length - other.length)",
                "longer = 0.0",
            )
        ],
    ),
}


def _tally(fault, count):
    saved = sorted((Path(__file__).parent / "faults" / "proofs").glob("*.json"))
    small = (ceem_mc.read(file) for file in saved if not file.name.startswith("default"))
    drawn = itertools.product(range(count), FAULTS[fault][0])
    drawn = (shortcuts.instance_of(family, seed) for seed, family in itertools.islice(drawn, count))
    tally = collections.Counter()
    for instance in itertools.chain(small, drawn):
        # From a plan that is nearly optimal, a little too high a bound is enough.
        best = timed.timed_solution(instance)[1]
        start = best and timed.nearly_optimal(instance, best)
        try:
            result, lines = certificates.certified(instance, 10, search=False, start=start)
        except ceem_mc.SolverError:
            tally["stopped by the evaluator"] += 1
            continue
        claim = "false" if timed.fault_of(instance, result, must_prove=False) else "true"
        tally[
            f"{claim} and {'passed' if certificates.checked(instance, lines).holds else 'rejected'}"
        ] += 1
    return tally


def _run_with(fault, count):
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(PACKAGE, Path(folder, "ceem_mc"))
        for name, right, wrong in FAULTS[fault][1]:
            (copy / name).write_text(
                (copy / name).read_text("utf-8").replace(right, wrong), "utf-8"
            )
        command = [sys.executable, __file__, str(count), fault]
        return subprocess.run(command, env=os.environ | {"PYTHONPATH": folder}).returncode


if __name__ == "__main__":
    count, *chosen = sys.argv[1:]
    if not (chosen and chosen[0] in FAULTS):
        faults = [list(FAULTS)[int(number) - 1] for number in chosen] or FAULTS
        sys.exit(max([_run_with(fault, count) for fault in faults]))
    tally = _tally(chosen[0], int(count))
    print(f"{chosen[0]}: {dict(tally)}", flush=True)
    sys.exit(tally["false and passed"] > 0 or not tally["false and rejected"])
