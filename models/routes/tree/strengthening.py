"""A round of tightening the master: longer ng-memories, new cuts, and idle cuts dropped."""

import numpy as np

from ceem_mc.models.routes.cuts.rows import SUBSET_ROW, Cuts
from ceem_mc.models.routes.cuts.separation import set_cuts, subset_row_cuts
from ceem_mc.models.routes.cuts.support import Support
from ceem_mc.models.routes.master.generation import Generator
from ceem_mc.models.routes.master.lp import Solution
from ceem_mc.models.routes.pricing.labels import MOST_SUBSET_ROWS
from ceem_mc.models.routes.tree.pacing import Pacing

# A set that is slack now is often needed again and costs pricing nothing, so this many may stay.
_IDLE_SETS = 80


def strengthen(generator: Generator, support: Support, solution: Solution, pacing: Pacing) -> bool:
    """False if nothing changed."""
    master, memory, tuning = generator.master, generator.pricer.memory, generator.tuning
    in_pool, idle = generator.pool is not None, _idle(generator, solution)
    cuts = set_cuts(support, tuning, pacing.deadline)
    held = int(np.count_nonzero((master.cuts.kind == SUBSET_ROW) & ~idle))
    may_slow = not in_pool and pacing.takes_turn_to_slow_pricing(held > 0)
    grown = may_slow and memory.grow(support.routes, tuning.usual_neighbours, tuning.longest_cycle)
    # A tiny instance is enumerated sooner without subset rows.
    if in_pool or (may_slow and pacing.sensors > tuning.tiny):
        most = min(tuning.subset_rows_in_labels, MOST_SUBSET_ROWS)
        room = (tuning.subset_rows_in_pool if in_pool else most) - held
        wanted = master.cuts, max(0, min(room, tuning.subset_rows_a_round)), master.leg, tuning
        cuts = cuts.joined([subset_row_cuts(support, *wanted, whole_memory=in_pool)])
    if not (grown or len(cuts)):
        return False
    # A subset row with a longer memory takes the old one's place.
    generator.change_cuts(~(idle | cuts.same_rows(master.cuts).any(axis=0)), cuts)
    master.keep_routes(memory.allows(master.routes))
    return True


def _idle(generator: Generator, solution: Solution) -> np.ndarray:
    master = generator.master
    idle = master.slack_cuts() & (solution.duals[master.rows.rest] <= 0)
    if generator.is_boxed:
        # The LP may be far from the centre, which would lose by it.
        idle &= generator.centre[master.rows.rest] < 0.01 * master.leg
    return np.asarray(idle & ((master.cuts.kind == SUBSET_ROW) | (idle.sum() > _IDLE_SETS)))


def shed_subset_rows(generator: Generator) -> bool:
    """Drop the half with the lowest duals. False if there are none."""
    master = generator.master
    rows, duals = np.flatnonzero(master.cuts.kind == SUBSET_ROW), generator.centre[master.rows.rest]
    kept = np.ones(len(master.cuts), dtype=bool)
    kept[rows[np.argsort(duals[rows])[: (len(rows) + 1) // 2]]] = False
    generator.change_cuts(kept, Cuts.none(master.fleet.scaled.sensors))
    return bool(len(rows))
