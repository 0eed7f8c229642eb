"""The solvers' geometry. Sites are numbered with the sensors first, and then the stations.

Every metric is finite, and keeps the triangle inequality. The bounds rest on that. Only a `Table`
may differ by direction, and then only its legs, blocks, places, diameter and `far` may be used.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Groups = Sequence[Sequence[int]]


class Metric(ABC):
    """`points` has a row of coordinates for each site. Only a `Table`'s `table` has entries.

    Two sites on different `island`s have no way between them, and their leg is `far`: more than
    any plan travels. No true route has such a leg, so a relaxation may price it as it likes.
    """

    points: Floats
    table: Floats
    island: Ints
    far: float
    is_symmetric = True

    @abstractmethod
    def legs(self, one: ArrayLike, other: ArrayLike) -> Floats:
        """From one site to the other, in pairs. The arguments broadcast."""

    def block(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        return self.legs(np.asarray(rows, dtype=np.int64)[:, None], columns)

    def rough_block(self, rows: Ints, columns: Ints) -> Floats:
        """Quicker, but its last digit may differ."""
        return self.block(rows, columns)

    @property
    @abstractmethod
    def side(self) -> float:
        """About how wide the field is."""

    @property
    @abstractmethod
    def diameter(self) -> float:
        """No leg with a way is longer."""

    @abstractmethod
    def neighbours(self, count: int, among: Ints) -> Ints:
        """Each site's nearest among the given ones, nearest first. That may be itself."""

    @abstractmethod
    def reach(self, origins: Ints, targets: Ints) -> Floats:
        """From each origin to its nearest target."""

    @abstractmethod
    def two_shortest(self, sites: Ints) -> tuple[Floats, Floats]:
        """At most the legs from each of these sites to its nearest two others among them."""

    @abstractmethod
    def places(self, sites: Ints) -> Ints:
        """Numbers from 0 that are equal where the sites coincide."""

    @abstractmethod
    def between_centres(self, groups: Groups, others: Groups) -> Floats:
        """From the centre of each group of sites to that of each other one."""

    @abstractmethod
    def tree_candidates(self) -> Ints:
        """Pairs of sites among which is a minimum spanning tree."""


class Coordinates(Metric):
    """Straight lines in the plane or in space. It never holds a matrix of all sites."""

    def __init__(self, points: Floats) -> None:
        self.points, self.table, self.far = points, np.zeros((0, 0)), math.inf
        self.island = np.zeros(len(points), np.int64)
        self._axes = np.ascontiguousarray(points.T)

    def legs(self, one: ArrayLike, other: ArrayLike) -> Floats:
        one, other = np.asarray(one, dtype=np.int64), np.asarray(other, dtype=np.int64)
        return np.asarray(functools.reduce(np.hypot, (at[one] - at[other] for at in self._axes)))

    def rough_block(self, rows: Ints, columns: Ints) -> Floats:
        return np.asarray(cdist(self.points[rows], self.points[columns]))

    @property
    def side(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    @property
    def diameter(self) -> float:
        return float(np.hypot.reduce(np.ptp(self.points, axis=0)))

    def neighbours(self, count: int, among: Ints) -> Ints:
        # A k-d tree degrades on coincident points, so the order comes from jittered ones.
        points = self.points
        apart = points + np.random.default_rng(0).random(points.shape) * 1e-9 * (
            np.ptp(points) or 1
        )
        return np.asarray(among[KDTree(apart[among]).query(apart, k=count)[1]])

    def reach(self, origins: Ints, targets: Ints) -> Floats:
        if len(targets) == 1:
            return self.legs(origins, targets)
        tree = KDTree(np.unique(self.points[targets], axis=0))
        return np.asarray(tree.query(self.points[origins])[0])

    def two_shortest(self, sites: Ints) -> tuple[Floats, Floats]:
        # Equal points would slow the tree down, so it holds each place once.
        places, place, crowd = np.unique(
            self.points[sites], axis=0, return_inverse=True, return_counts=True
        )
        legs, near = KDTree(places).query(places, k=3)
        crowded = crowd > 1
        first = np.where(crowded, 0.0, legs[:, 1])
        # Both legs can lead to the nearest place if two sites stand there.
        second = np.where(crowded | np.append(crowded, False)[near[:, 1]], first, legs[:, 2])
        return first[place], second[place]

    def places(self, sites: Ints) -> Ints:
        return np.unique(self.points[sites], axis=0, return_inverse=True)[1]

    def between_centres(self, groups: Groups, others: Groups) -> Floats:
        centres = [self.points[list(group)].mean(axis=0) for group in (*groups, *others)]
        each = np.arange(len(centres))
        return Coordinates(np.array(centres)).block(each[: len(groups)], each[len(groups) :])

    def tree_candidates(self) -> Ints:
        """A Euclidean spanning tree uses only Delaunay edges, and joins equal points directly."""
        places, first, place = np.unique(
            self.points, axis=0, return_index=True, return_inverse=True
        )
        corners = places.shape[1] + 1
        if len(places) <= corners + 1:
            pairs = np.column_stack(np.triu_indices(len(places), 1))
        else:
            # Joggling lets points on one line or circle through.
            cells = Delaunay(places / np.abs(places).max(), qhull_options="QJ").simplices
            pairs = cells[:, np.column_stack(np.triu_indices(corners, 1))].reshape(-1, 2)
            if len(np.unique(pairs)) < len(places):
                # Beside a far outlier, near places are lost. Near pairs and a chain restore them.
                near, each = KDTree(places).query(places, k=5)[1], np.arange(len(places))
                lost = [np.column_stack([each, other]) for other in (*near.T[1:], np.roll(each, 1))]
                pairs = np.vstack([pairs, *lost])
        twins = np.column_stack([first[place], np.arange(len(place))])
        ends = np.vstack([first[pairs], twins[twins[:, 0] != twins[:, 1]]])
        # Pairs are many times quicker to sort as single numbers.
        codes = np.sort(np.minimum(*ends.T) * len(place) + np.maximum(*ends.T))
        return np.column_stack(np.divmod(codes[np.diff(codes, prepend=-1) > 0], len(place)))


class Table(Metric):
    """Shortest paths through a matrix. Its `points` are only for the paper's K-means.

    No charger pays more than `toll` for a unit of it, nor more than `launch` for leaving.
    """

    def __init__(
        self, shortest: Floats, points: Floats, toll: float = 1.0, launch: float = 0.0
    ) -> None:
        has_way = shortest < math.inf
        self._longest = float(shortest[has_way].max())
        self.points, self.island = points, has_way.argmax(axis=1)
        dearest = toll * self._longest + launch or 1.0
        self.far = math.inf if has_way.all() else 4 * len(shortest) * dearest
        self.is_symmetric = bool((shortest == shortest.T).all())
        self.table = np.minimum(shortest, self.far)

    def legs(self, one: ArrayLike, other: ArrayLike) -> Floats:
        pairs = np.asarray(one, dtype=np.int64), np.asarray(other, dtype=np.int64)
        return np.asarray(self.table[pairs])

    @property
    def side(self) -> float:
        return self._longest / math.sqrt(2)

    @property
    def diameter(self) -> float:
        return self._longest

    def neighbours(self, count: int, among: Ints) -> Ints:
        return among[np.argsort(self.table[:, among], axis=1, kind="stable")[:, :count]]

    def reach(self, origins: Ints, targets: Ints) -> Floats:
        return np.asarray(self.block(origins, targets).min(axis=1))

    def two_shortest(self, sites: Ints) -> tuple[Floats, Floats]:
        # Each row's least entry stands for the site itself.
        legs = np.pad(self.block(sites, sites), ((0, 0), (0, 2)), constant_values=math.inf)
        legs.partition([1, 2], axis=1)
        return legs[:, 1], legs[:, 2]

    def places(self, sites: Ints) -> Ints:
        apart = self.block(sites, sites)
        return np.unique((apart + apart.T == 0).argmax(axis=1), return_inverse=True)[1]

    def between_centres(self, groups: Groups, others: Groups) -> Floats:
        """A centre is the site with the least distance to the rest of its group."""
        centres = [own[self.block(own, own).sum(axis=1).argmin()] for own in (*groups, *others)]
        return self.block(centres[: len(groups)], centres[len(groups) :])

    def tree_candidates(self) -> Ints:
        # SciPy takes a zero for a missing edge. Adding the same to each changes no tree.
        weights = np.triu(self.table + (self._longest or 1.0), 1)
        return np.column_stack(minimum_spanning_tree(sparse.csr_array(weights)).nonzero())
