"""Phase 1.2: charging regions (Algorithm 1, lines 9 to 17; Algorithm 2, lines 3 to 13)."""

import functools
import itertools
import warnings

import numpy as np
import rustworkx
from scipy.optimize import linear_sum_assignment
from sklearn import config_context
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import ThreadpoolController

from ceem_mc.heuristics.options import Cut
from ceem_mc.heuristics.wandering.graph import WeightedGraph
from ceem_mc.problem import Instance
from ceem_mc.problem.scaled import Floats

Cluster = list[int]
# One cluster for a ring, two for an eight; fewer if there were too few to go round.
Region = list[Cluster]

_thread_pools = functools.cache(ThreadpoolController)


def divide_regions(graph: WeightedGraph, loops: int = 1, cut: Cut = "lightest") -> list[Region]:
    """Phase 1.2: each charger's region, as a list of clusters of sensors.

    Stations take the regions' centres at the least total distance.

    Args:
        graph: From Phase 1.1.
        loops: Clusters in a region: 1 for a ring, and 2 for an eight.
        cut: Whether the "lightest" or the "heaviest" edges of the spanning tree are cut.
    """
    chargers = len(graph.instance.chargers)
    clusters = cluster_sensors(graph, loops * chargers, cut)
    regions = pair_clusters(graph, clusters) if loops == 2 else [[each] for each in clusters]
    stations = [[graph.station(charger)] for charger in range(chargers)]
    apart = graph.metric.between_centres(stations, [[*itertools.chain(*own)] for own in regions])
    taken = dict(zip(*linear_sum_assignment(apart), strict=True))
    owned = [regions[taken[charger]] if charger in taken else [] for charger in range(chargers)]
    return [[graph.within_reach(j, cluster) for cluster in own] for j, own in enumerate(owned)]


def region_centres(instance: Instance, loops: int, cut: Cut) -> Floats:
    """For each charger, the centre of its region, or its station if it has none."""
    points = np.array(instance.points)
    regions = divide_regions(graph := WeightedGraph(instance), loops, cut)
    nodes = ([*itertools.chain(*own)] or [graph.station(j)] for j, own in enumerate(regions))
    return np.array([points[own].mean(axis=0) for own in nodes])


def tree_parts(graph: WeightedGraph, count: int, cut: Cut) -> list[list[int]]:
    """The spanning tree's components once count − 1 of its edges are cut."""
    tree = graph.spanning_tree if cut == "lightest" else graph.spanning_tree[::-1]
    forest: rustworkx.PyGraph[int | None, None] = rustworkx.PyGraph()
    forest.add_nodes_from(range(len(graph.points)))
    forest.extend_from_edge_list(list(zip(*tree[count - 1 :].T.tolist(), strict=True)))
    return sorted(map(sorted, rustworkx.connected_components(forest)))


def cluster_sensors(graph: WeightedGraph, count: int, cut: Cut) -> list[Cluster]:
    """K-means over the sensors, started from the centroids of the tree's parts."""
    sensors = graph.points[: graph.station(0)]
    count = min(count, len(set(zip(*sensors.T.tolist(), strict=True))))
    starts = np.array([graph.points[part].mean(axis=0) for part in tree_parts(graph, count, cut)])
    unchecked = config_context(assume_finite=True, skip_parameter_validation=True)
    # With more threads, the order of the sums, and so the labels, can change between runs.
    with _thread_pools().limit(limits=1), unchecked, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        labels = KMeans(count, init=starts, n_init=1).fit_predict(sensors)
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]


def pair_clusters(graph: WeightedGraph, clusters: list[Cluster]) -> list[Region]:
    """Pair the nearest two centres that are still free, again and again."""
    apart = graph.metric.between_centres(clusters, clusters).tolist()
    pairs = itertools.combinations(range(len(clusters)), 2)
    free, regions = set(range(len(clusters))), []
    for one, other in sorted(pairs, key=lambda pair: apart[pair[0]][pair[1]]):
        if one in free and other in free:
            free -= {one, other}
            regions.append([clusters[one], clusters[other]])
    return regions + [[clusters[alone]] for alone in free]
