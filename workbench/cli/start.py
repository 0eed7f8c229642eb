"""The one input that an output may replace: a start, by a plan that is no worse."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import ceem_mc
from ceem_mc.cli.options import TableFlags
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance, Plan, Result, evaluate
from ceem_mc.problem.objective import OBJECTIVES

_ROUNDING = 1e-12


def is_no_worse(new: Result, old: Result) -> bool:
    """Both are the evaluator's, on one instance. A better score never excuses a broken rule."""
    if new.feasible != old.feasible:
        return new.feasible
    breaks, broke = ({(v.rule, v.charger, v.sensor) for v in r.violations} for r in (new, old))
    lead = OBJECTIVES[new.objective].lead(new.value, old.value)
    return bool(breaks <= broke and lead >= -_ROUNDING)


def reason_to_keep(
    start: Plan, plan: Plan | None, solved: Instance, unchanged: list[Instance]
) -> str | None:
    """`unchanged` is the instance without the flags, which may spoil a start that is good."""
    if plan is None:
        return "there is no new plan"
    if not is_no_worse(evaluate(solved, plan), as_solved := evaluate(solved, start)):
        return "the new plan is worse"
    if not (unchanged or as_solved.feasible):
        return "it may be good under the instance's own rules, which cannot be read again"
    for own in unchanged:
        old, new = _scored(own, start), _scored(own, plan)
        if old and old.feasible and not (new and is_no_worse(new, old)):
            return "the new plan is worse under the instance's own rules, without the flags"
    return None


def _scored(instance: Instance, plan: Plan) -> Result | None:
    """None if the plan is for another fleet."""
    with contextlib.suppress(InputError):
        return evaluate(instance, plan)
    return None


def unchanged_instances(
    file: Path, table: TableFlags, chargers: int | None, seed: int
) -> Iterator[Instance]:
    """Under its own rules and energies; then with its own fleet and batteries too."""
    # A pipe cannot be read again.
    if not all(path.is_file() for path in (file, *vars(table).values()) if isinstance(path, Path)):
        return
    bare = replace(table, capacity=None, remaining=None, drain=None)
    for flags, fleet in ((table, chargers), (bare, None)):
        # What the reader has to say, it has said.
        logging.disable(logging.WARNING)
        try:
            instance = ceem_mc.read(file, chargers=fleet, seed=seed, **flags.settings())
        except InputError:
            continue
        finally:
            logging.disable(logging.NOTSET)
        yield instance
