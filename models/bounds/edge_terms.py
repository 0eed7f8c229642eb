"""Cuts' coefficients on edges, held as sets of nodes, so that any edge at all can be priced."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ceem_mc.models.bounds.cuts import Cut
from ceem_mc.problem.scaled import Bools, Floats, Ints


def by_member(sets: Sequence[Ints], nodes: int, values: Floats | None = None) -> sparse.sparray:
    """A row for each set, with ones or `values` in its members' columns."""
    starts = np.cumsum([0, *map(len, sets)])
    columns = np.concatenate([np.zeros(0, np.int64), *sets])
    entries = np.ones(len(columns)) if values is None else values
    return sparse.csr_array((entries, columns, starts), (len(sets), nodes), copy=True)


def _leaves_and_within(sets: sparse.sparray, ends: Ints) -> tuple[sparse.sparray, sparse.sparray]:
    by_node = sparse.csc_array(sets)
    one, other = by_node[:, ends[:, 0]], by_node[:, ends[:, 1]]
    within = one * other
    return one + other - 2 * within, within


@dataclass(frozen=True)
class EdgeTerms:
    """Set t adds crossing[t] × δ(set) + inner[t] × x(within the set) to the cut owner[t]."""

    sets: sparse.sparray
    owner: Ints
    crossing: Floats
    inner: Floats
    cuts: int

    @classmethod
    def of(cls, cuts: Sequence[Cut], nodes: int, ends: Ints) -> "EdgeTerms":
        """The first sets are the cuts' own members.

        δ(S) = 2·Σ y − 2·x(within S). Where that is sparser on these edges, crossing is zero, and
        the caller must add the 2·Σ y.
        """
        own = [cut.members for cut in cuts]
        leaves, within = _leaves_and_within(by_member(own, nodes), ends)
        small = within.sum(axis=1) + [len(members) for members in own] < leaves.sum(axis=1)
        extra = [(index, *term) for index, cut in enumerate(cuts) for term in cut.extra]
        return cls(
            by_member([*own, *(term[1] for term in extra)], nodes),
            np.array([*range(len(cuts)), *(term[0] for term in extra)], dtype=np.int64),
            np.append(1.0 * ~small, np.zeros(len(extra))),
            np.append(-2.0 * small, [term[2] for term in extra]),
            len(cuts),
        )

    def joined(self, other: "EdgeTerms") -> "EdgeTerms":
        return EdgeTerms(
            sparse.vstack([self.sets, other.sets], format="csr"),
            np.append(self.owner, other.owner + self.cuts),
            np.append(self.crossing, other.crossing),
            np.append(self.inner, other.inner),
            self.cuts + other.cuts,
        )

    def only(self, cuts: Bools) -> "EdgeTerms":
        keep, renumbered = cuts[self.owner], np.cumsum(cuts) - 1
        factors = self.crossing[keep], self.inner[keep]
        return EdgeTerms(self.sets[keep], renumbered[self.owner[keep]], *factors, int(cuts.sum()))

    def coefficients(self, ends: Ints) -> sparse.sparray:
        """A row for each cut and a column for each edge."""
        leaves, within = _leaves_and_within(self.sets, ends)
        places, shape = (self.owner, np.arange(len(self.owner))), (self.cuts, len(self.owner))
        crossing, inner = (
            sparse.csr_array((f, places), shape) for f in (self.crossing, self.inner)
        )
        return crossing @ leaves + inner @ within

    def priced(self, duals: Floats) -> tuple[Floats, sparse.sparray, sparse.sparray]:
        """(a, L, R) such that the cuts pay edge (u, v) a[u] + a[v] + (L @ R)[u, v]."""
        dual = duals[self.owner]
        sets = self.sets[dual > 0]
        together = (dual * (self.inner - 2 * self.crossing))[dual > 0]
        at_node = self.sets.T @ (dual * self.crossing)
        return at_node, sparse.csr_array((sets * together[:, None]).T), sets
