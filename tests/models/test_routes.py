"""Branch-cut-and-price against enumeration, and against known plans beyond it."""

import math
from functools import partial

import pytest

from ceem_mc import generate, solve
from ceem_mc.benchmarks import standard_set
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.cuts import separation
from ceem_mc.models.routes.cuts.support import Support
from ceem_mc.models.routes.master.generation import Generator
from ceem_mc.models.routes.pricing.untimed import labeller
from ceem_mc.models.routes.tree import bounding, branching, node, strengthening
from ceem_mc.models.routes.tree.search import solve_by_routes

import cramped


@pytest.mark.parametrize("seed", range(32))
def test_each_part_keeps_the_optimum(seed):
    assert cramped.faults(seed) == {}


@pytest.mark.parametrize(
    ("setting", "owner", "name"),
    [
        ("cuts", strengthening, "set_cuts"),
        ("cuts", strengthening, "subset_row_cuts"),
        ("as if large", separation, "_floors"),
        ("as if large", Support, "at_station"),
        ("as if large", Generator, "unbox"),
        ("shed subset rows", bounding, "shed_subset_rows"),
        ("enumeration", labeller, "needed_paths"),
        *((each, node, "best_split") for each in cramped.SETTINGS if "splits" in each),
        ("splits on clusters", branching, "_on_entries"),
        ("impatient nodes", node, "decisive_split"),
    ],
)
def test_the_cramped_settings_reach_their_parts(setting, owner, name, monkeypatch):
    part, answers = getattr(owner, name), []

    def watched(*arguments, **keywords):
        answers.append(part(*arguments, **keywords))
        return answers[-1]

    monkeypatch.setattr(owner, name, watched)
    for seed in range(48):
        cramped.solved(cramped.instance_for(seed), setting, cold=seed % 2)
        if any(answers):
            break
    assert any(answers)


@pytest.mark.parametrize(
    ("sensors", "kind"),
    [(100, "uniform-scarce"), (100, "clustered-ample"), (200, "uniform-scarce")],
)
def test_a_bound_from_a_poor_plan_allows_the_best_known(sensors, kind):
    instance, known = standard_set([sensors], [f"{kind}-equal"])[0]
    bracket, deadline = RoundBracket(instance), Deadline()
    bracket.offer(solve(instance, "search", iterations=5000).plan)
    # Counting bounds, not seconds, keeps this the same on a busy machine.
    bounds = []
    bracket.on_bound = lambda bound: (bounds.append(bound), len(bounds) < 2 or deadline.stop())
    solve_by_routes(bracket, deadline)
    assert known.efficiency - 1e-9 <= bounds[-1] < known.efficiency + 0.02


def test_duals_that_reward_circling_among_rescues_are_damped(monkeypatch):
    instance, known = standard_set([100], ["clustered-scarce-equal"])[0]
    bracket, losses = RoundBracket(instance), []
    bracket.offer(known.plan)

    def tempted(self, to_the_end):
        generator, master, beam = self.generator, self.generator.master, self.tuning.careful
        generator.restart(beam, self.deadline)
        before, generator.centre = generator.estimate, generator.centre.copy()
        generator.centre[master.rows["sensor"]] += master.leg * master.region.required
        generator.estimate = -math.inf
        for step in (partial(generator.price, generator.centre), generator.restart):
            step(beam, self.deadline)
            losses.append(before - generator.estimate)

    monkeypatch.setattr(bounding.Bounding, "converge", tempted)
    solve_by_routes(bracket, Deadline())
    assert losses[1] < losses[0] / 10


@pytest.mark.parametrize("seed", range(2))
def test_a_proof_beyond_64_sensors_agrees_with_the_search(seed):
    instance = generate(70, 10, seed)
    bracket = RoundBracket(instance)
    bracket.offer(solve(instance, "search", iterations=3000).plan)
    solve_by_routes(bracket, Deadline())
    assert bracket.closed
    assert (
        bracket.outcome().bound >= solve(instance, "search", iterations=200_000).efficiency - 1e-9
    )


@pytest.mark.parametrize("kind", ["uniform-scarce-equal", "clustered-scarce", "uniform-mixed"])
def test_a_poor_plan_leads_to_the_proven_optimum_at_50_sensors(kind):
    """These optima were proven by a different method, which listed elementary paths."""
    instance, known = standard_set([50], [kind])[0]
    bracket = RoundBracket(instance)
    bracket.offer(solve(instance, "nearest-job-next+repair").plan)
    solve_by_routes(bracket, Deadline())
    assert bracket.outcome().bound == pytest.approx(known.efficiency, abs=1e-7)
