"""Samples of the sweeps in tests/certificates.py, and faults of the solver that must be caught."""

import collections
from pathlib import Path
from types import SimpleNamespace as Namespace
from unittest import mock

import numpy as np
import pytest

import ceem_mc
from ceem_mc.checker import labelling
from ceem_mc.models.routes.cuts.rows import Cuts
from ceem_mc.models.routes.pricing.pricer import Pricer

import certificates
import injected
import shortcuts
import timed

HARD = Path(__file__).parents[1] / "faults" / "proofs"
# Their makespan is the time to charge next to nothing, which no certificate shows.
CRUMBS = (21,)


@pytest.mark.parametrize("seed", [*range(120), 147, 162])
def test_a_cold_certificate_passes_and_is_right(seed):
    assert certificates.small(seed, must_prove=seed not in CRUMBS) is None


@pytest.mark.parametrize("seed", range(12))
def test_the_checker_vouches_for_proofs_that_enumeration_cannot_reach(seed):
    assert certificates.larger(seed) is None


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_its_pricing_finds_the_cheapest_of_every_route(first):
    assert not any(map(certificates.pricing, range(first, first + 50)))


@pytest.mark.parametrize("first", [0, 100, 700])
def test_so_it_does_where_time_decides_what_a_route_can_spend(first):
    assert not any(map(certificates.hurried_pricing, range(first, first + 100)))


@pytest.mark.parametrize(("lead", "dominates"), [(2.9, False), (3.1, True)])
def test_a_label_pays_for_the_spend_that_it_has_no_time_for(monkeypatch, lead, dominates):
    """It has been busy for 4 s more. That is a spend of 2, at a reward of 1.5."""
    monkeypatch.setattr(labelling, "_penalties", lambda *_: 0.0)
    one, other = np.zeros(2, labelling.LABEL).view(np.recarray)
    one.busy[0], other.cost = 4, lead
    net, work = Namespace(dwell=[2.0], floor=0.0, reward=1.5), Namespace(counts=False)
    assert labelling._dominates.py_func(net, work, one, other, 0.0, 0) == dominates


@pytest.mark.parametrize("seed", [*range(20), 119, 124, 263, 457])
def test_a_schedules_certificate_passes_and_no_forgery_does(seed):
    assert certificates.continuous(seed) is None


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_no_forgery_establishes_a_false_bound(first):
    tally = collections.Counter()
    assert not any(certificates.forgery(seed, tally) for seed in range(first, first + 100))
    assert tally["refused"] > 10 < tally["not established"]


@pytest.mark.parametrize(
    "name", ["pool-at-level-zero", "needs-travel", "needs-makespan", "budget-optimal", "vast-e-max"]
)
def test_instances_that_once_had_false_proofs_are_certified(name):
    result, lines = certificates.certified(
        instance := ceem_mc.read(HARD / f"{name}.json"), search=False
    )
    assert timed.fault_of(instance, result) is None
    assert certificates.checked(instance, lines).holds


def _overlooks_routes(price=Pricer.price):
    """It misses those from the first station through the first sensor."""

    def careless(pricer, duals, region, beam, known, deadline):
        return price(pricer, duals, region.without_stop(0, 0), beam, known, deadline)

    return mock.patch.object(Pricer, "price", careless)


def _asks_for_a_charger_too_many(capacity=Cuts.capacity):
    return mock.patch.object(Cuts, "capacity", lambda members, k: capacity(members, k + 1))


@pytest.mark.parametrize("fault", [_overlooks_routes, _asks_for_a_charger_too_many])
def test_each_false_proof_of_a_faulty_solver_is_rejected(fault):
    false = 0
    for seed in range(24):
        instance = shortcuts.instance_of("rescues_fill_the_budget", seed)
        with fault():
            try:
                result, lines = certificates.certified(instance, search=False)
            except ceem_mc.SolverError:
                continue
        if timed.fault_of(instance, result, must_prove=False):
            false += 1
            assert not certificates.checked(instance, lines).holds
    assert false


@pytest.mark.parametrize("fault", injected.FAULTS)
def test_the_faults_to_put_back_still_fit_the_code(fault):
    for name, right, _ in injected.FAULTS[fault][1]:
        assert (injected.PACKAGE / name).read_text("utf-8").count(right) == 1
