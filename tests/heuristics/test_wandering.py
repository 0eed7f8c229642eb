import itertools
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from ceem_mc import Charger, Rules, Sensor, evaluate, generate, solve
from ceem_mc.heuristics.wandering import (
    WeightedGraph,
    assign_energy,
    divide_regions,
    eight,
    priorities,
    ring,
)
from ceem_mc.heuristics.wandering.christofides import christofides, lightest_matching
from ceem_mc.heuristics.wandering.paths import blended_weights, tie_knot
from ceem_mc.heuristics.wandering.regions import pair_clusters, tree_parts
from ceem_mc.validation.cases import awkward_cases

from support import random_instance, yard


def on_a_line(xs, stations=(0,), remaining=(30,), **changes):
    levels = zip(xs, itertools.cycle(remaining))
    return yard(
        sensors=[Sensor(f"s{i}", x, 0, 50, level) for i, (x, level) in enumerate(levels)],
        chargers=[Charger(f"c{j}", x, 0) for j, x in enumerate(stations)],
        **changes,
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_is_minimal_among_all_edges(seed):
    instance = random_instance(seed, sensors=20)
    points, complete = instance.points, nx.Graph()
    for a, b in itertools.combinations(range(len(points)), 2):
        complete.add_edge(a, b, weight=math.dist(points[a], points[b]))
    ours = sum(complete[a][b]["weight"] for a, b in WeightedGraph(instance).spanning_tree)
    assert ours == pytest.approx(nx.minimum_spanning_tree(complete).size("weight"))


def test_the_lightest_edges_are_cut_unless_asked_otherwise():
    graph = WeightedGraph(on_a_line([2, 3, 10]))
    assert sorted(tree_parts(graph, 2, "lightest")) == [[0, 3], [1, 2]]
    assert sorted(tree_parts(graph, 2, "heaviest")) == [[0, 1, 3], [2]]


def test_each_station_takes_the_region_near_it():
    graph = WeightedGraph(on_a_line([1, 2, 20, 22], stations=[25, -3]))
    assert divide_regions(graph) == [[[2, 3]], [[0, 1]]]


def test_pairing_is_greedy_and_not_optimal():
    graph = WeightedGraph(on_a_line([0, 4, 5, 9]))
    assert pair_clusters(graph, [[0], [1], [2], [3]]) == [[[1], [2]], [[0], [3]]]


def test_a_missing_edge_costs_its_shortest_path():
    corner = [Sensor("a", 3, 0, 50, 9), Sensor("twin", 3, 0, 50, 9), Sensor("b", 3, 4, 50, 9)]
    instance = yard(sensors=corner, beta=2)
    assert WeightedGraph(instance).edge_weights([3, 2])[0, 1] == pytest.approx(10)
    assert WeightedGraph(instance, l0=4.5).edge_weights([3, 1, 2])[0] == pytest.approx([0, 6, 14])


@pytest.mark.filterwarnings("ignore:l0 = ")
@pytest.mark.parametrize("l0", [12, 25, 50, 90])
def test_missing_edges_agree_with_networkx(l0):
    graph = WeightedGraph(generate(150, 3, l0, side=100), l0)
    length = graph.metric.block(range(153), range(153))
    peer = nx.from_numpy_array(np.where(length <= l0, length, 0))
    peer.add_weighted_edges_from((a, b, length[a, b]) for a, b in graph.spanning_tree)
    shortest = nx.floyd_warshall_numpy(peer)
    for nodes in np.random.default_rng(l0).permutation(153).reshape(17, 9):
        assert graph.edge_weights(nodes.tolist()) == pytest.approx(shortest[np.ix_(nodes, nodes)])


def test_equal_edges_join_the_tree_in_the_order_of_networkx():
    drawn = generate(36, 2)
    grid = [replace(each, x=i % 6, y=i // 6) for i, each in enumerate(drawn.sensors)]
    graph = WeightedGraph(drawn.replace(sensors=grid))
    peer = nx.Graph()
    peer.add_weighted_edges_from(
        (a, b, graph.metric.legs(a, b)) for a, b in graph.metric.tree_candidates().tolist()
    )
    expected = nx.minimum_spanning_edges(peer, data=False)
    assert list(map(sorted, graph.spanning_tree.tolist())) == list(map(sorted, expected))


def test_a_disconnected_graph_is_bridged_with_a_note():
    result = solve(on_a_line([1, 30]), "ring", l0=5)
    assert result.moving_energy == pytest.approx(60)
    assert "2 parts" in result.notes[0]


def test_energy_goes_to_the_lowest_first_after_the_reserve():
    """The reserve is 2 × 5. Of the 90 left, the rescue takes 50, then 37.5, then the last 2.5."""
    graph = WeightedGraph(on_a_line([1, 2, 5, 3], remaining=[40, 20, 10, 30]))
    assert assign_energy(graph, 0, [0, 1, 2, 3]) == pytest.approx({2: 50, 1: 37.5, 3: 2.5})


def test_mixed_batteries_give_working_sensors_one_over_di_cubed():
    mixed = [Sensor("low", 1, 0, 50, 10), Sensor("big", 2, 0, 80, 16)]
    graph = WeightedGraph(yard(sensors=mixed, rules=Rules(loss="printed")))
    assert priorities(graph).tolist() == [4, 0.5]
    assert assign_energy(graph, 0, [0, 1]) == pytest.approx({0: 40, 1: 64 / 8})


def test_node_weights_are_blended_into_edges():
    """The sensors are 4 apart and 0.8 and 0.4 empty, so they weigh 3.2 and 1.6."""
    graph = WeightedGraph(on_a_line([1, 5], remaining=[10, 30]))
    weights = blended_weights(graph, [0, 1], graph.station(0))
    assert weights[[0, 0, 1], [1, 2, 2]] == pytest.approx([1 + 1.6, 5 + 0.8, 4 + 2.4])


def test_the_knot_joins_the_closest_pair_and_is_crossed_twice():
    graph = WeightedGraph(on_a_line([1, 3, 2, 12, 10, 11]))
    assert tie_knot(graph, [0, 1, 2], [3, 4, 5]) == [0, 1, 4, 5, 3, 4, 1, 2]
    instance = on_a_line([1, 2, 10, 11])
    assert evaluate(instance, eight(instance)).moving_energy == pytest.approx(4 + 2 * 8 + 2)


@pytest.mark.parametrize("seed", range(8))
def test_christofides_has_an_exact_matching_and_keeps_its_guarantee(seed):
    points = np.random.default_rng(seed).integers(0, 4 if seed % 2 else 1000, (8, 2)).astype(float)
    weights = np.linalg.norm(points[:, None] - points, axis=2)
    orders = np.array([(0, *rest) for rest in itertools.permutations(range(1, 8))])
    lightest = weights[orders[:, ::2], orders[:, 1::2]].sum(axis=1).min()
    assert sum(weights[pair] for pair in lightest_matching(weights)) == pytest.approx(lightest)
    tour = christofides(weights)
    assert (tour[0], sorted(tour)) == (0, list(range(8)))
    shortest = weights[orders, np.roll(orders, 1, axis=1)].sum(axis=1).min()
    assert weights[tour, np.roll(tour, 1)].sum() <= 1.5 * shortest


@pytest.mark.parametrize("algorithm", [ring, eight])
def test_awkward_instances_break_only_rules_that_the_algorithms_ignore(algorithm):
    for instance in [*awkward_cases(), *(random_instance(s, 1 + s % 9) for s in range(48))]:
        plan = algorithm(instance)
        ignored = {"floor", "rescue", "empty", *["budget"] * instance.rules.travel_in_budget}
        assert {violation.rule for violation in evaluate(instance, plan).violations} <= ignored
        assert plan == algorithm(instance)


def test_a_plan_that_breaks_the_floor_is_returned_as_it_is():
    result = solve(generate(100, 4, 1), "eight")
    assert result.status == "violating"
    assert "floor" in {violation.rule for violation in result.violations}


@pytest.mark.parametrize("kind", [tuple, set, np.array])
def test_a_region_may_be_any_collection(kind):
    graph, region = WeightedGraph(generate(9, 1)), [1, 4, 6]
    assert assign_energy(graph, 0, kind(region)) == assign_energy(graph, 0, region)
    assert graph.within_reach(0, kind(region)) == region
