"""Bounds and plans from fewer of a user's rows. Rows only take plans away, so a bound without some
holds, and a plan that is found that way may keep them all.
"""

import itertools
import math
from collections.abc import Callable, Sequence

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.problem.added.statement import ONE, Additions, Row, Values, amended

Rows = Sequence[Row]
# Settings of a user's whole variables: those that are looked at, and those that are solved.
_MOST_SETTINGS, _MOST_CASES = 4096, 16


def bound_by_cases(
    bracket: RoundBracket,
    cases: Sequence[Rows],
    solve: Callable[[RoundBracket, Deadline], object],
    deadline: Deadline,
) -> None:
    """Each plan keeps all rows of some case. Those that need the Pyomo model are left out."""
    lowest = math.inf
    for number, rows in enumerate(cases):
        relaxed = RoundBracket(amended(bracket.instance, rows=rows))
        if hard := relaxed.scaled.hard:
            kept = [row for row in rows if row.name not in hard]
            relaxed = RoundBracket(amended(bracket.instance, rows=kept))
        relaxed.offer(bracket.plan)
        solve(relaxed, deadline.part(1 / (len(cases) - number)))
        for plan in [*relaxed.recent_plans, relaxed.plan]:
            bracket.offer(plan)
        if not relaxed.infeasible:
            lowest = min(lowest, relaxed.lowest_cost, relaxed.cost)
    if lowest == math.inf:
        bracket.certify_infeasible()
    else:
        bracket.certify_cost(lowest)


def cases_of(additions: Additions) -> list[Rows] | None:
    """The rows at each setting of the whole variables, such as a disjunction's. None if there are
    no such variables, or too many settings.
    """
    whole = {term: each for term, each in additions.unknowns.items() if each.is_whole}
    count = math.prod(each.upper - each.lower + 1 for each in whole.values())
    if not (whole and count <= _MOST_SETTINGS):
        return None
    choices = (range(math.ceil(e.lower), math.floor(e.upper) + 1) for e in whole.values())
    on_those_alone = [row for row in additions.rows if row.all_terms <= {*whole, ONE}]
    every = (dict(zip(whole, values, strict=True)) for values in itertools.product(*choices))
    settings = [each for each in every if not any(_breaks(row, each) for row in on_those_alone)]
    if len(settings) > _MOST_CASES:
        return None
    others = [row for row in additions.rows if not row.all_terms <= {*whole, ONE}]
    return [[_settled(row, setting) for row in others] for setting in settings]


def _breaks(row: Row, setting: Values) -> bool:
    """Beyond any tolerance. A case that is kept in error only lowers the bound."""
    total = row.body({**setting, ONE: 1.0}.__getitem__)
    leeway = 1e-5 * (1 + sum(map(abs, row.terms.values())) + abs(total))
    return bool(total < row.lower - leeway or total > row.upper + leeway)


def _settled(row: Row, setting: Values) -> Row:
    terms = {term: weight for term, weight in row.terms.items() if term not in setting}
    known = sum(weight * setting[term] for term, weight in row.terms.items() if term in setting)
    return row._replace(terms=terms | {ONE: terms.get(ONE, 0.0) + known})
