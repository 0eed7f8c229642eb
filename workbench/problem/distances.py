"""A matrix of direct distances or durations between sites: checked once and then shared."""

import contextlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.errors import LARGEST_NUMBER, InputError, checked_number
from ceem_mc.ground.wording import counted
from ceem_mc.problem.plan import is_listing

# Finding all shortest paths takes time in the cube of this.
MOST_SITES = 2_000
# Beyond this, it pays to load compiled code.
_MOST_FOR_SCIPY = 700
Matrix = NDArray[np.float64]


class DistanceMatrix(tuple[tuple[float | None, ...], ...]):
    """Its rows, with None where there is no direct way. `direct` has infinity there."""

    direct: Matrix
    # What the evaluator has worked out, by its own means.
    known_legs: dict[tuple[int, int], float]
    landmarks: list[tuple[Matrix, Matrix]]

    def __new__(cls, rows: Iterable[Any], name: str = "distances") -> Self:
        direct = checked_square(rows, name)
        entries = np.where(direct < np.inf, direct, np.array(None)).tolist()
        matrix = super().__new__(cls, map(tuple, entries))
        matrix.direct, matrix.known_legs, matrix.landmarks = direct, {}, []
        return matrix

    @cached_property
    def is_one_way(self) -> bool:
        return bool((self.direct != self.direct.T).any())

    @cached_property
    def shortest(self) -> Matrix:
        """What each leg costs, or infinity. This is the solvers' copy."""
        return shortest_paths(self.direct)

    @cached_property
    def either_way(self) -> Matrix:
        """A symmetric metric that is never longer: each leg may go in its cheaper direction."""
        legs = self.shortest
        return shortest_paths(np.minimum(legs, legs.T)) if self.is_one_way else legs

    def among(self, sites: Sequence[int]) -> "DistanceMatrix":
        """Legs keep their cost, also if their way led through a site that is now left out."""
        if list(sites) == list(range(len(self))):
            return self
        chosen, keeps_all = np.ix_(sites, sites), len(set(sites)) == len(self)
        part = DistanceMatrix((self.direct if keeps_all else self.shortest)[chosen])
        part.shortest = self.shortest[chosen] if keeps_all else part.direct
        if "either_way" in vars(self):
            part.either_way = self.either_way[chosen]
        return part


def shortest_paths(direct: Matrix) -> Matrix:
    from scipy.sparse.csgraph import csgraph_from_masked, shortest_path

    if len(direct) > _MOST_FOR_SCIPY and (direct < np.inf).mean() > 0.02:
        from ceem_mc.problem.floyd import shorten

        shorten(lengths := np.array(direct, order="C"))
    else:
        lengths = shortest_path(csgraph_from_masked(np.ma.masked_invalid(direct)))
    # The two directions sum the same path in opposite orders.
    return np.asarray(np.minimum(lengths, lengths.T) if (direct == direct.T).all() else lengths)


def check_sites(count: int) -> None:
    if count > MOST_SITES:
        raise InputError(
            f"a distance matrix may have at most {MOST_SITES:,} sites, and this one has {count:,}"
        )


def checked_square(rows: Any, name: str = "distances") -> Matrix:
    direct = checked_rows(rows, name)
    for number, own in enumerate(direct.diagonal()):
        if own not in (0, np.inf):
            raise InputError(f"{name}[{number}][{number}] is a site's own, and must be 0")
    np.fill_diagonal(direct, 0)
    return direct


def checked_rows(rows: Any, name: str = "distances") -> Matrix:
    if not is_listing(rows):
        raise InputError(f"{name} must be a square list of lists, not {rows!r:.60}")
    rows = list(rows.to_numpy() if hasattr(rows, "to_numpy") else rows)
    check_sites(len(rows))
    direct = np.empty((len(rows), len(rows)))
    for number, row in enumerate(rows):
        direct[number] = _checked_row(f"{name}[{number}]", row, len(rows))
    return direct


def _are_lengths(row: Matrix) -> bool:
    return bool(((row >= 0) & ((row <= LARGEST_NUMBER) | (row == np.inf))).all())


def _checked_row(name: str, row: Any, count: int) -> Matrix:
    if not is_listing(row):
        raise InputError(f"{name} must be a list of numbers, not {row!r:.40}")
    is_array = isinstance(row, np.ndarray) and row.dtype.kind in "fiu" and row.shape == (count,)
    if is_array and _are_lengths(row):
        return np.asarray(row, dtype=float)
    listed = row.tolist() if isinstance(row, np.ndarray) else row
    cells = [np.inf if cell is None else cell for cell in listed]
    if len(cells) != count:
        raise InputError(f"{name} has {len(cells)} entries, but the matrix has {count} rows")
    if set(map(type, cells)) <= {float, int}:
        with contextlib.suppress(OverflowError):
            values = np.array(cells, dtype=float)
            if _are_lengths(values):
                return values
    return np.array(
        [
            np.inf
            if isinstance(cell, float) and cell == np.inf
            else checked_number(f"{name}[{column}]", cell, least=0)
            for column, cell in enumerate(cells)
        ]
    )


def asymmetry(direct: Matrix, names: Sequence[str] | None = None) -> str:
    """The rest of a sentence that begins with the matrix."""
    differs = direct != direct.T
    apart = np.subtract(direct, direct.T, where=differs, out=np.zeros(direct.shape))
    a, b = divmod(int(apart.argmax()), len(apart))
    one, other = (repr(names[site]) if names else f"site {site}" for site in (a, b))
    there = f"{direct[a, b]:.12g}" if direct[a, b] < np.inf else "no way"
    by = f", a difference of {apart[a, b]:.6g}" if direct[a, b] < np.inf else ""
    pairs = int(np.count_nonzero(differs)) // 2
    return (
        f"are not symmetric in {counted(pairs, 'pair')}: from {one} to {other} is {there} "
        f"and back is {direct[b, a]:.12g}{by}. --symmetric mean or --symmetric max settles that"
    )
