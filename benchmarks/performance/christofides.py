"""Our Christofides beside networkx's, which takes another Euler circuit."""

import time
from statistics import fmean

import networkx as nx

from ceem_mc.benchmarks.paper.cases import L0
from ceem_mc.benchmarks.performance import Row, Rows
from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.wandering.algorithms import wander
from ceem_mc.heuristics.wandering.christofides import TourFinder, christofides
from ceem_mc.problem import evaluate, generate
from ceem_mc.problem.scaled import Floats


def _networkx_christofides(weights: Floats) -> list[int]:
    if len(weights) <= 3:
        return list(range(len(weights)))
    graph = nx.complete_graph(len(weights))
    nx.set_edge_attributes(graph, {edge: float(weights[edge]) for edge in graph.edges}, "weight")
    cycle = nx.approximation.christofides(graph)[:-1]
    return list(cycle[cycle.index(0) :] + cycle[: cycle.index(0)])


def _means(loops: int, find_tour: TourFinder) -> Row:
    instances = [generate(400, 8, seed, e_max=2000) for seed in range(20)]
    began = time.perf_counter()
    plans = [wander(each, loops, Deadline(), l0=L0, find_tour=find_tour) for each in instances]
    seconds = time.perf_counter() - began
    scores = [evaluate(*pair).efficiency or 0 for pair in zip(instances, plans, strict=True)]
    return {"seconds": seconds / len(instances), "efficiency": fmean(scores)}


def against_networkx() -> Rows:
    """The whole of Ring and of Eight, at the paper's base setting."""
    wander(generate(8, 2), 1, Deadline())
    for method, loops in (("ring", 1), ("eight", 2)):
        for whose, find_tour in (("ours", christofides), ("networkx", _networkx_christofides)):
            yield {"method": method, "tours": whose, **_means(loops, find_tour)}
