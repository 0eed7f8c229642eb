"""The checker of certificates. docs/certificates.md has the format and the argument.

It imports nothing from outside this folder but NumPy and numba, and trusts no number in the file.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, takewhile
from typing import Any, BinaryIO, NamedTuple

from . import continuous, rounds
from .pricing import Pricer
from .problem import Problem
from .reading import FORMAT, VERSION, Bools, Entry, lines_of


class Verdict(NamedTuple):
    """Bounds on the objective's value: the file's, and the checker's own, which is no tighter.

    None says that there is no plan at all.
    """

    claimed: float | None
    established: float | None

    @property
    def holds(self) -> bool:
        return self.established == self.claimed


def check(instance: dict[str, Any], file: BinaryIO, stop: Bools, each: Any = map) -> Verdict:
    """`instance` is the JSON of a valid one, with all of its rules. `each` maps over the chargers.

    Another thread may set stop[0]. The check then soon ends, and its verdict means nothing.
    """
    p, header = Problem(instance), next(lines_of(file), Entry({}, "line 1"))
    header.word("format", [FORMAT])
    header.word("version", [VERSION])
    for key in ("operation", "objective", "sensors", "chargers"):
        own = getattr(p, key)
        header.require(header.fields.get(key) == own, f"the instance differs: it has {key} {own}")
    is_ratio = p.objective == "efficiency"
    sense = -1 if p.objective in ("charge", "lifetime") else 1
    claimed = claim = None
    if not header.word("infeasible", (False, True) if p.operation == "round" else (False,)):
        claimed = header.number("value_bound", 1e-100 * is_ratio)
        # As a cost, of which less is better.
        claim = 1 / Fraction(claimed) - 1 if is_ratio else sense * Fraction(claimed)

    def lines() -> Iterator[Entry]:
        return takewhile(lambda _: not stop[0], islice(lines_of(file), 1, None))

    if p.operation == "continuous":
        costs: list[Fraction | None] = [continuous.lowest_cost(p, lines(), claimed or 0.0)]
    else:
        if p.objective == "makespan" and claimed is not None:
            # The claim is that no plan fits into that period.
            p.period = p.period.clip(max=claimed)
        pricer = Pricer(p, header, stop)
        # A damaged file is refused before any leaf is priced.
        for _ in rounds.leaves(p, header, lines()):
            pass
        costs = [
            leaf.lowest_cost(claim, pricer, each) for leaf in rounds.leaves(p, header, lines())
        ]
    lowest = min((cost for cost in costs if cost is not None), default=None)
    if lowest is None or (claim is not None and lowest >= claim):
        return Verdict(claimed, claimed)
    value = 1 / (1 + lowest) if is_ratio else sense * lowest
    looser = math.nextafter(float(value), math.inf if is_ratio else -sense * math.inf)
    return Verdict(claimed, float(value) if float(value) == value else looser)
