"""A round of tightening the master: longer ng-memories, new cuts, and idle cuts dropped."""

import numpy as np

from ceem_mc.models.routes.cuts.rows import SUBSET_ROW, Cuts
from ceem_mc.models.routes.cuts.separation import set_cuts, subset_row_cuts
from ceem_mc.models.routes.cuts.support import Support
from ceem_mc.models.routes.master.generation import Generator
from ceem_mc.models.routes.master.lp import Solution
from ceem_mc.models.routes.tree.pacing import Pacing


def strengthen(
    generator: Generator,
    support: Support,
    solution: Solution,
    pacing: Pacing,
    *,
    only_sets: bool = False,
) -> bool:
    """False if nothing changed."""
    master, pricer, tuning = generator.master, generator.pricer, generator.tuning
    in_pool, is_subset_row = generator.pool is not None, master.cuts.kind == SUBSET_ROW
    idle = master.slack_cuts() & (solution.duals[master.rows.rest] <= 0)
    if generator.is_boxed:
        # The LP may be far from the centre, which would lose by it.
        idle &= generator.centre[master.rows.rest] < 0.01 * master.leg
    idle &= is_subset_row | (np.count_nonzero(idle) > tuning.idle_sets)
    cuts = set_cuts(support, tuning, pacing.deadline)
    grown = not (in_pool or only_sets) and pricer.memory.grow(
        support.routes, tuning.usual_neighbours, tuning.longest_cycle
    )
    held = int(np.count_nonzero(is_subset_row & ~idle))
    cyclic = support.weights @ ~support.fleet.are_elementary(support.routes)
    nearly_spent = (
        len(cuts) < tuning.few_sets and cyclic < tuning.few_cycles * master.fleet.scaled.chargers
    )
    if in_pool or (
        not only_sets
        and pacing.affords_subset_rows
        and (held or nearly_spent or not pacing.is_gaining)
    ):
        room = (tuning.subset_rows_in_pool if in_pool else pricer.room_for_subset_rows) - held
        count = max(0, min(room, tuning.subset_rows_a_round))
        rows = subset_row_cuts(
            support, master.cuts, count, master.leg, tuning, whole_memory=in_pool
        )
        cuts = cuts.joined([rows])
    if not (grown or len(cuts)):
        return False
    # A subset row with a longer memory takes the old one's place, and its dual.
    idle |= cuts.same_rows(master.cuts).any(axis=0)
    generator.centre, generator.anchor = generator.centres_with(~idle, cuts)
    master.keep_cuts(~idle)
    master.add_cuts(cuts)
    master.keep_routes(pricer.memory.allows(master.routes))
    return True


def shed_subset_rows(generator: Generator, solution: Solution) -> int:
    """Drop the half with the lowest duals, and allow fewer from now on. Returns how many went."""
    master = generator.master
    rows = np.flatnonzero(master.cuts.kind == SUBSET_ROW)
    kept, duals = np.ones(len(master.cuts), dtype=bool), solution.duals[master.rows.rest]
    kept[rows[np.argsort(duals[rows])[: (len(rows) + 1) // 2]]] = False
    no_cuts = Cuts.none(master.fleet.scaled.sensors)
    generator.centre, generator.anchor = generator.centres_with(kept, no_cuts)
    master.keep_cuts(kept)
    generator.pricer.room_for_subset_rows = 2 * len(rows) // 3
    return int(np.count_nonzero(~kept))
