"""Names for the consecutive blocks of an LP's rows, or of its columns."""

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ceem_mc.problem.scaled import Floats


class Blocks:
    """Given each block's size, in order. What is added to the LP later lies in `rest`."""

    def __init__(self, **sizes: int) -> None:
        self._sizes = sizes
        ends = itertools.pairwise(itertools.accumulate(sizes.values(), initial=0))
        self._places = {name: slice(*span) for name, span in zip(sizes, ends, strict=True)}
        self.size = sum(sizes.values())
        self.rest = slice(self.size, None)

    def __getitem__(self, name: str) -> slice:
        return self._places[name]

    def index(self, name: str, offset: int = 0) -> int:
        return int(self._places[name].start) + offset

    def vector(self, elsewhere: float = 0.0, **parts: ArrayLike) -> Floats:
        values = np.full(self.size, float(elsewhere))
        for name, part in parts.items():
            values[self[name]] = part
        return values

    def stacked(self, **parts: ArrayLike | sparse.sparray) -> sparse.sparray:
        """A matrix with these blocks as its rows; blocks that are not given are zero."""
        given = {name: sparse.csr_array(part) for name, part in parts.items()}
        width = next(iter(given.values())).shape[1]
        zeros = {name: sparse.csr_array((size, width)) for name, size in self._sizes.items()}
        return sparse.vstack(list((zeros | given).values()), format="csr")

    def side_by_side(self, **parts: ArrayLike | sparse.sparray) -> sparse.sparray:
        """The same, with these blocks as its columns."""
        turned = {name: sparse.csr_array(part).T for name, part in parts.items()}
        return sparse.csr_array(self.stacked(**turned).T)
