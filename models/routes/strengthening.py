"""A round of tightening the master: longer memories, new cuts, and idle cuts dropped."""

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.cuts import TRIPLE
from ceem_mc.models.routes.generation import Generator
from ceem_mc.models.routes.relaxation import Solution
from ceem_mc.models.routes.separation import Support, set_cuts, triple_cuts

SETS_A_ROUND, TRIPLES_A_ROUND, MOST_POOL_TRIPLES = 50, 30, 500
# A longer cycle has too many variants for memory to rule out, so it is left to the cuts.
LONGEST_CYCLE, USUAL_NEIGHBOURS = 6, 16
# A set that is slack now is often needed again, and costs pricing nothing.
IDLE_SETS = 80


def strengthen(
    generator: Generator,
    support: Support,
    solution: Solution,
    deadline: Deadline,
    *,
    gaining: bool,
    affords_triples: bool,
) -> bool:
    """False if nothing changed. Triples slow labelling, so they wait while we are `gaining`."""
    master, memory, fleet = generator.master, generator.pricer.memory, support.fleet
    in_pool, is_triple = generator.pool is not None, master.cuts.kind == TRIPLE
    idle = master.slack_cuts() & (solution.duals[master.rows.rest] <= 0)
    idle &= is_triple | (np.count_nonzero(idle) > IDLE_SETS)
    cuts = set_cuts(support, SETS_A_ROUND, deadline)
    grown = not in_pool and memory.grow(support.routes, USUAL_NEIGHBOURS, LONGEST_CYCLE)
    triples = int(np.count_nonzero(is_triple & ~idle))
    cyclic = support.weights @ ~fleet.are_elementary(support.routes)
    nearly_spent = len(cuts) < 5 and cyclic < 0.3 * fleet.scaled.chargers
    if in_pool or (affords_triples and (triples or nearly_spent or not gaining)):
        room = (MOST_POOL_TRIPLES if in_pool else generator.pricer.most_triples) - triples
        most = max(0, min(room, TRIPLES_A_ROUND * (2 if in_pool else 1)))
        cuts = cuts.joined(
            [triple_cuts(support, master.cuts, most, master.leg, whole_memory=in_pool)]
        )
    if not (grown or len(cuts)):
        return False
    generator.centre = generator.centre_with(~idle, len(cuts))
    master.keep_cuts(~idle)
    master.add_cuts(cuts)
    master.keep_routes(memory.allows(master.routes))
    return True


def shed_triples(generator: Generator, solution: Solution) -> int:
    """Drop the half with the lowest duals, and allow fewer from now on. Returns how many went."""
    master = generator.master
    triples = np.flatnonzero(master.cuts.kind == TRIPLE)
    kept, duals = np.ones(len(master.cuts), dtype=bool), solution.duals[master.rows.rest]
    kept[triples[np.argsort(duals[triples])[: (len(triples) + 1) // 2]]] = False
    generator.centre = generator.centre_with(kept, 0)
    master.keep_cuts(kept)
    generator.pricer.most_triples = 2 * len(triples) // 3
    return int(np.count_nonzero(~kept))
