"""From a bracket to what its certificate claims."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ceem_mc.models.bracket import Bracket
from ceem_mc.problem.objective import just_below
from ceem_mc.problem.outcome import Certificate, Outcome

# A claim gives way by this share, as the checker rounds the instance in favour of plans.
_ROUNDING = 1e-9


def certified_outcome(bracket: Bracket, header: Mapping[str, Any], lines: Sequence[str]) -> Outcome:
    """The lines show the bracket's lowest cost, or that there is no plan."""
    objective, cost = bracket.objective, bracket.lowest_cost
    bracket.lowest_cost = objective.rounded_up(just_below(cost, _ROUNDING))
    if objective.name == "lifetime":
        bracket.lowest_cost = max(bracket.lowest_cost, -bracket.instance.horizon)
    elif objective.terms.per_charging and cost < math.inf:
        # An efficiency near 1 has few digits of its cost.
        bracket.lowest_cost = max(bracket.lowest_cost - 1e-15, 0.0)
    bound = None if bracket.infeasible else bracket.value_at(bracket.lowest_cost)
    return replace(bracket.outcome(), certificate=Certificate(bound, header, lines))
