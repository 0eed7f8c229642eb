"""The steps that narrow a bracket. `schedules` says which run, and in what order."""

import itertools
import logging
import math
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ceem_mc.ground.cores import Cores
from ceem_mc.ground.deadline import Deadline, loading
from ceem_mc.ground.errors import InputError, PlanningNote
from ceem_mc.ground.trace import untraced
from ceem_mc.heuristics.search import search
from ceem_mc.models.bounds.nearest import bound_by_nearest_legs
from ceem_mc.models.bounds.star import bound_stars
from ceem_mc.models.bounds.tour import bound_tours
from ceem_mc.models.bounds.workload import bound_by_workload
from ceem_mc.models.infeasibility import evident_cause
from ceem_mc.models.makespan import bound_makespan
from ceem_mc.models.narrowing import narrowings
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.master.recombination import recombined
from ceem_mc.models.routes.tree.search import solve_by_routes
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.models.subsets import solve_by_subsets
from ceem_mc.problem import Instance
from ceem_mc.problem.added.intake import THE_OBJECTIVE
from ceem_mc.problem.added.statement import amended, no_worse_than
from ceem_mc.problem.objective import OBJECTIVES, just_below
from ceem_mc.problem.walks import are_allowed
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.proving.outlook import DINKELBACH_LIMITS, MODEL_LIMITS, Outlook, Prospect

# One pricing round of the LP bounds takes seconds at these sizes.
MOST_TOUR_NODES, MOST_STAR_PAIRS = 12_000, 5_000_000
# On each lane of the search.
MOVES_A_UNIT_OF_WORK = 300_000
# Costs within this share of each other are a tie, which gets so much work.
_TIE, _WORK_ON_TIES = 1e-9, 5.0


@dataclass(frozen=True)
class Proof:
    """One solve. `cleanup` runs when it ends."""

    bracket: RoundBracket
    run: Run
    outlook: Outlook
    cleanup: ExitStack
    cores: Cores
    # The exact methods that have run.
    ways: set[str] = field(default_factory=set)

    @property
    def unlimited(self) -> bool:
        return self.run.deadline.remaining == math.inf

    @property
    def is_cold(self) -> bool:
        """No heuristic may run."""
        return not self.run.options.get("search", True)

    @property
    def uses_routes(self) -> bool:
        return bool(self.outlook.routes and self.run.options.get("routes", True))

    def search(self, deadline: Deadline, seed: int, **settings: Any) -> None:
        show = partial(self.run.history.offer, self.bracket.instance)
        settings |= {"seed": seed, "show": show, "recombine": recombined}
        self.bracket.offer(search(self.bracket.scaled, deadline, **settings))


def evident_infeasibility(proof: Proof) -> None:
    if cause := evident_cause(proof.bracket.scaled):
        proof.bracket.certify_infeasible(cause)


def given_start(proof: Proof) -> None:
    """A start that only the evaluator's tolerance lets through would contradict the bounds."""
    if proof.run.start and are_allowed(proof.bracket.scaled, proof.run.start):
        proof.bracket.offer_paths(proof.run.start)
        proof.bracket.offer(proof.run.given if proof.bracket.scaled.hard else None)
    elif proof.is_cold:
        note = "the start breaks a rule, and without the search it cannot be repaired or used"
        warnings.warn(note, PlanningNote, stacklevel=1)


def nearest_legs(proof: Proof) -> None:
    bound_by_nearest_legs(proof.bracket)


def workload(proof: Proof) -> None:
    bound_by_workload(proof.bracket)


def refuse_endless_solve(proof: Proof) -> None:
    excess = DINKELBACH_LIMITS.excess(proof.bracket.instance)
    raise InputError(
        f"this instance is too large for a proof (dinkelbach {excess}); give a time limit, or use "
        "the method auto, to get a plan with a certified gap"
    )


def warn_of_long_solve(proof: Proof) -> None:
    logging.getLogger("ceem_mc").info(
        "A proof may take very long here. Ctrl-C returns the best plan and bound."
    )


def opening_search(proof: Proof) -> None:
    """A limit too short for a proof goes to the search whole."""
    scaled, run = proof.bracket.scaled, proof.run
    moves = min(3000 + 60 * scaled.sensors**2, 600_000)
    deadline = run.deadline.part(0.3, at_least=0.3)
    proof.search(deadline, run.seed, iterations=moves, threads=run.threads, start=run.start)


def search_aside(proof: Proof) -> None:
    """Search on a second thread until the solve ends."""
    deadline = proof.run.deadline.part()
    pool = proof.cleanup.enter_context(ThreadPoolExecutor(1))
    searching = pool.submit(_keep_searching, proof, deadline)
    proof.cleanup.callback(searching.result)
    proof.cleanup.callback(deadline.stop)


def search_in_turn(proof: Proof) -> None:
    """On the only thread. A proof that is waiting for it already has a start."""
    deadline, sensors = proof.run.deadline, proof.bracket.scaled.sensors
    prospect = proof.outlook.prospect
    share = 0.1 if prospect >= Prospect.PROOF_POSSIBLE else 0.3
    brief = deadline.part(share, at_most=(sensors / 100) ** 2)
    _keep_searching(proof, brief if prospect > Prospect.LP_BOUND else deadline.part(0.6))


def _keep_searching(proof: Proof, deadline: Deadline) -> None:
    """Rounds of doubling length hand a proof its better plans early. One long one ends better."""
    in_rounds = proof.outlook.prospect > Prospect.LP_BOUND
    start = None if in_rounds else proof.run.start
    first = max(1.0, (proof.bracket.scaled.sensors / 100) ** 2) if proof.outlook.routes else 1.0
    lengths = (first * 2**count for count in itertools.count()) if in_rounds else [math.inf]
    # Pricing gets the core for most of the time, but under deaths one labelling serves all.
    is_shared = proof.bracket.objective.terms.on_dead
    gives_way = proof.outlook.routes and proof.run.threads > 1 and not is_shared
    for seed, seconds in enumerate(lengths, proof.run.seed + 2):
        with proof.cores:
            proof.search(deadline.part(at_most=seconds), seed, threads=1, start=start)
        start = proof.bracket.paths if is_shared else start
        rest = deadline.part(at_most=3 * seconds * gives_way)
        while not rest.expired:
            time.sleep(0.01)
        if deadline.expired or proof.bracket.closed:
            return


def _search_for(proof: Proof, seeds: Iterator[int], work: float) -> None:
    moves, run = int(work * MOVES_A_UNIT_OF_WORK), proof.run
    proof.search(run.deadline, next(seeds), iterations=moves, threads=run.threads)


def closing_search(proof: Proof) -> None:
    proof.search(proof.run.deadline, proof.run.seed + 1, threads=max(1, proof.run.threads - 1))


def brief_lp_bound(proof: Proof) -> None:
    seconds = math.inf if proof.unlimited else proof.bracket.scaled.sensors / 100
    _lp_bound(proof, proof.run.deadline.part(0.2, at_most=seconds))


def half_time_lp_bound(proof: Proof) -> None:
    """Before `routes` it is brief: its bound is for a solve that is stopped early."""
    seconds = (proof.bracket.scaled.sensors / 200) ** 2 if proof.outlook.routes else math.inf
    _lp_bound(proof, proof.run.deadline.part(0.5, at_most=seconds))


def full_time_lp_bound(proof: Proof) -> None:
    _lp_bound(proof, proof.run.deadline)


def _lp_bound(proof: Proof, deadline: Deadline) -> None:
    bracket, scaled = proof.bracket, proof.bracket.scaled
    if deadline.expired or not proof.outlook.lp or (proof.unlimited and proof.outlook.routes):
        return
    if scaled.star and scaled.sensors * scaled.chargers <= MOST_STAR_PAIRS:
        bound_stars(bracket, deadline)
    elif not scaled.star and scaled.sensors + scaled.chargers <= MOST_TOUR_NODES:
        bound_tours(bracket, deadline)


def subsets(proof: Proof) -> None:
    solve_by_subsets(proof.bracket, proof.run.deadline)


def brief_routes(proof: Proof) -> None:
    """Before the search, which a small instance seldom needs and would have to compile."""
    _routes(proof, proof.run.deadline.part(0.3), most_work=1.5)


def routes(proof: Proof) -> None:
    _routes(proof, proof.run.deadline)


def routes_method(proof: Proof, tuning: Tuning) -> Callable[..., None]:
    tuning = replace(tuning, recombining=0.0) if proof.is_cold else tuning
    # Without a limit the search takes turns with the proof, so that the two repeat exactly.
    turns = partial(_search_for, proof, itertools.count(proof.run.seed + 2))
    search = turns if proof.unlimited and not proof.is_cold else None
    return partial(solve_by_routes, tuning=tuning, cores=proof.cores, search=search)


def _routes(proof: Proof, deadline: Deadline, most_work: float = math.inf) -> None:
    proof.ways.add("routes")
    method = routes_method(proof, Tuning())
    if proof.bracket.objective.terms.on_makespan:
        bound_makespan(proof.bracket, deadline, method)
    else:
        method(proof.bracket, deadline, most_work)


def dinkelbach(proof: Proof) -> None:
    _arc_model("dinkelbach", proof, is_narrowed=False)


def narrowed_dinkelbach(proof: Proof) -> None:
    _arc_model("dinkelbach", proof, is_narrowed=proof.uses_routes)


def linearized(proof: Proof) -> None:
    _arc_model("linearized", proof, is_narrowed=proof.uses_routes)


def minlp(proof: Proof) -> None:
    _arc_model("minlp", proof, is_narrowed=False)


def model_with_additions(proof: Proof) -> None:
    instance = proof.bracket.instance
    formulation = formulation_for(instance)
    if not (excess := MODEL_LIMITS[formulation].excess(instance)):
        _arc_model(formulation, proof, is_narrowed=proof.uses_routes)
    else:
        proof.bracket.message = f"the Pyomo model is needed, but {formulation} {excess}"


def formulation_for(instance: Instance) -> str:
    additions = instance.additions
    return "dinkelbach" if not additions else "minlp" if additions.curved else additions.formulation


def _arc_model(formulation: str, proof: Proof, *, is_narrowed: bool) -> None:
    # Importing Pyomo takes a second, which most solves can do without.
    with loading():
        from ceem_mc.models.arcs.methods import solve_formulation
    bracket, deadline = proof.bracket, proof.run.deadline
    # Neither of these has a cost for each route.
    is_priced = not (bracket.objective.terms.on_makespan or THE_OBJECTIVE in bracket.scaled.hard)
    parts = narrowings(bracket, deadline, proof.cores) if is_narrowed and is_priced else None
    proof.ways.add(formulation)
    for part, within in [(bracket, None)] if parts is None else parts:
        solve_formulation(formulation, part, deadline, within)
        bracket.message = part.message or bracket.message


def least_travel_among_ties(proof: Proof) -> None:
    """Where the objective does not count travel, many plans have the optimal value."""
    bracket, deadline = proof.bracket, proof.run.deadline
    value = bracket.value_at(just_below(bracket.cost, -_TIE))
    limit = no_worse_than(bracket.objective.name, value, bracket.instance)
    tied = RoundBracket(amended(bracket.instance, limit, objective=OBJECTIVES["travel"]))
    if tied.scaled.hard:
        return
    tied.offer(bracket.plan)
    with untraced():
        solve_by_routes(tied, deadline.part(0.5), _WORK_ON_TIES, cores=proof.cores)
    if not ((paths := tied.paths) and bracket.settle_tie(paths) and tied.closed):
        note = f"another plan with this value of {bracket.objective.name} may travel less"
        warnings.warn(note, PlanningNote, stacklevel=1)
