"""What distances and durations need: their directions settled, positions, and an account."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ceem_mc.formats.options import Settling
from ceem_mc.formats.remarks import Tell
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance
from ceem_mc.problem.distances import DistanceMatrix, Matrix, asymmetry, checked_square
from ceem_mc.problem.reachability import unreachable_notes


def settled(
    direct: Matrix,
    names: Sequence[str] | None,
    settling: Settling | None,
    tell: Tell,
    what: str = "distances",
) -> Matrix:
    """Each direction keeps its length, unless a settling evens them out.

    A way in one direction only is then none under "max", and serves both under "mean".
    """
    back = direct.T
    differs = ~np.isclose(direct, back, rtol=1e-12, atol=0)
    if not differs.any():
        return np.minimum(direct, back)
    if settling is None:
        own = "length" if what == "distances" else "time"
        tell(f"each direction keeps its own {own}, as the {what} {asymmetry(direct, names)}")
        return direct
    tell(f"took the {settling} of the two directions, which differ in {differs.sum() // 2:,} pairs")
    longer = np.maximum(direct, back)
    if settling == "max":
        return longer
    return np.where(longer < np.inf, (direct + back) / 2, np.minimum(direct, back))


def drawn_positions(matrix: DistanceMatrix, tell: Tell) -> list[list[float]]:
    """Classical multidimensional scaling: the two leading axes of the centred squared legs."""
    from scipy.linalg import eigh

    tell("has no positions, so pictures use ones fitted to the distances")
    legs = matrix.shortest
    longest = float(legs[legs < np.inf].max()) or 1.0
    squares = np.minimum(legs / longest, 1.5) ** 2
    squares = (squares + squares.T) / 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    weights, axes = eigh(-centred / 2, subset_by_index=[len(legs) - 2, len(legs) - 1])
    points = axes[:, [-1, -2]] * np.sqrt(np.maximum(weights[[-1, -2]], 0))
    # An axis has no direction of its own, and its last digits depend on the library.
    points = points.round(6)
    points *= np.where(points[np.abs(points).argmax(axis=0), [0, 1]] < 0, -1, 1)
    return list((points * longest + 0.0).tolist())


def complete_document(document: dict[str, Any], settling: Settling | None, tell: Tell) -> None:
    """Check an instance's tables. With `distances`, give its sites positions if none has any."""
    for key in ("distances", "durations"):
        if document.get(key) is not None:
            direct = settled(checked_square(document[key], key), None, settling, tell, key)
            document[key] = DistanceMatrix(direct)
    if (matrix := document.get("distances")) is None:
        return
    groups = [document.get(key) for key in ("sensors", "chargers")]
    sites = [site for group in groups if isinstance(group, list) for site in group]
    unplaced = all(isinstance(site, dict) and not {"x", "y"} & set(site) for site in sites)
    if unplaced and len(sites) > 1:
        if len(sites) != len(matrix):
            raise InputError(f"distances has {len(matrix)} rows, but there are {len(sites)} sites")
        for site, (x, y) in zip(sites, drawn_positions(matrix, tell), strict=True):
            site |= {"x": x, "y": y}


def tell_tables(instance: Instance, tell: Tell) -> None:
    tables = {
        "costs the shortest path through the distances": instance.matrix,
        "takes the quickest path through the durations": instance.time_matrix,
    }
    for rule, matrix in tables.items():
        if matrix is None:
            continue
        given = matrix.direct < np.inf
        shortened = np.count_nonzero(given & (matrix.shortest < matrix.direct * (1 - 1e-12)))
        missing = np.count_nonzero(~given)
        tell(
            f"a leg {rule}: {shortened:,} of {given.sum() - len(given):,} entries were shortened"
            + (f", and {missing:,} more have no direct way" if missing else "")
        )
    for note in unreachable_notes(instance):
        tell(note)
