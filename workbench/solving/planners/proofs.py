"""The methods that return a bound. Each narrows a bracket that `search` has opened."""

import itertools
import logging
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import InputError
from ceem_mc.heuristics.search import search
from ceem_mc.models.bounds.nearest import bound_by_nearest_legs
from ceem_mc.models.bounds.star import bound_stars
from ceem_mc.models.bounds.tour import bound_tours
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.infeasibility import evident_cause
from ceem_mc.models.routes.method import solve_by_routes
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.methods import METHODS
from ceem_mc.solving.run import Planner, Run

Strategy = Callable[[Bracket, Run], None]

# Up to here `routes` proves anything at once, and nothing else is worth starting.
TINY = 15
# One pricing round of the LP bounds takes seconds at these sizes.
MOST_TOUR_NODES, MOST_STAR_PAIRS = 12_000, 5_000_000


def prove(strategy: Strategy, instance: Instance, run: Run, independent: bool = False) -> Outcome:
    if cause := evident_cause(instance):
        return Outcome(infeasible=True, message=cause)
    bracket = Bracket(instance)
    if not independent:
        bound_by_nearest_legs(bracket)
    if not bracket.closed:
        strategy(bracket, run)
    return bracket.outcome()


def start_with_search(bracket: Bracket, run: Run) -> None:
    moves = min(3000 + 60 * bracket.scaled.sensors**2, 600_000)
    opening = run.deadline.part(0.3)
    bracket.offer(
        search(bracket.instance, opening, seed=run.seed, iterations=moves, threads=run.threads)
    )


def from_search(prover: Callable[[Bracket, Deadline], None], bracket: Bracket, run: Run) -> None:
    start_with_search(bracket, run)
    prover(bracket, run.deadline)


def _portfolio(bracket: Bracket, run: Run) -> None:
    """Proofs where they can succeed, the LP bound anywhere, and the search beside them."""
    instance, scaled, deadline = bracket.instance, bracket.scaled, run.deadline
    unlimited = deadline.remaining == math.inf
    has_routes = METHODS["routes"].excess(instance) is None and (
        scaled.sensors <= TINY or (scaled.chargers > 1 and not scaled.star)
    )
    too_large = METHODS["dinkelbach"].excess(instance)
    if unlimited and too_large and not has_routes:
        raise InputError(
            f"this instance is too large for a proof ({too_large}); give a time limit, or use the "
            "method auto, to get a plan with a certified gap"
        )
    # With many tours, the arc model's bound is no better than the LP's.
    has_arcs = not too_large and (has_routes or unlimited or scaled.star or scaled.chargers <= 2)
    if has_routes or has_arcs:
        start_with_search(bracket, run)
    if scaled.sensors <= TINY and has_routes:
        solve_by_routes(bracket, deadline)
    if bracket.closed:
        return
    with _searching(bracket, run, in_rounds=has_routes or has_arcs):
        if has_routes or (has_arcs and scaled.chargers == 1):
            _lp_bound(bracket, deadline.part(0.2, at_most=scaled.sensors / 100))
        else:
            _lp_bound(bracket, deadline.part(0.5 if has_arcs else 1.0))
        if has_routes:
            solve_by_routes(bracket, deadline)
        if has_arcs and not (bracket.closed or deadline.expired):
            # Importing Pyomo takes a second, which most solves can do without.
            from ceem_mc.models.arcs.methods import solve_formulation

            if unlimited and scaled.chargers > 1:
                logging.getLogger("ceem_mc").info(
                    "A proof may take very long here. Ctrl-C returns the best plan and bound."
                )
            solve_formulation("dinkelbach", bracket, deadline)
        if not (bracket.closed or unlimited or deadline.expired):
            bracket.offer(search(instance, deadline, seed=run.seed + 1, threads=1))


def _lp_bound(bracket: Bracket, deadline: Deadline) -> None:
    scaled = bracket.scaled
    if deadline.expired:
        return
    if scaled.star and scaled.sensors * scaled.chargers <= MOST_STAR_PAIRS:
        bound_stars(bracket, deadline)
    elif not scaled.star and scaled.sensors + scaled.chargers <= MOST_TOUR_NODES:
        bound_tours(bracket, deadline)


@contextmanager
def _searching(bracket: Bracket, run: Run, *, in_rounds: bool) -> Iterator[None]:
    """Search on a second thread during the block; with one thread, before it.

    Rounds of doubling length hand a proof its better plans early. One long cooling ends better.
    """
    if run.threads > 1:
        deadline = run.deadline.part()
    elif in_rounds:
        # The proof is waiting for this thread, and already has a start.
        deadline = run.deadline.part(0.1, at_most=(bracket.scaled.sensors / 100) ** 2)
    else:
        deadline = run.deadline.part(0.6)

    def keep_searching() -> None:
        for count in itertools.count():
            part = deadline.part(at_most=2**count if in_rounds else math.inf)
            bracket.offer(search(bracket.instance, part, seed=run.seed + 2 + count, threads=1))
            if deadline.expired or bracket.closed or not in_rounds:
                return

    if run.threads == 1:
        keep_searching()
        yield
        return
    with ThreadPoolExecutor(1) as pool:
        searching = pool.submit(keep_searching)
        try:
            yield
        finally:
            deadline.stop()
        searching.result()


PLANNERS: dict[str, Planner] = {
    "auto": partial(prove, _portfolio),
    "exact": partial(prove, _portfolio),
    "routes": partial(prove, partial(from_search, solve_by_routes)),
}
