"""A round's bracket that takes only the arguments that the checker knows."""

from functools import cached_property

import numpy as np

from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.totals import required_charging
from ceem_mc.problem.objective import Charging, just_below


class CertifiedBracket(RoundBracket):
    """With no pool to search, duals alone must close each node, and an LP's are not exact. So it
    asks for less: that no plan is better than ours by a share that still counts as optimal.
    """

    better, takes_shortcuts = 2e-7, False

    @property
    def level(self) -> float:
        return just_below(self.cost, self.better)

    @property
    def closed(self) -> bool:
        return super().closed or self.lowest_cost >= just_below(self.cost, 2.5 * self.better)

    @property
    def charging(self) -> Charging:
        """A plan that is better than ours charges enough to be worth the shortest trip."""
        scaled, ours = self.scaled, self._own_form()
        trips = scaled.least_trips[scaled.most > 0]
        worth = float(ours.least_charging(trips.min())) if ours and len(trips) else 0.0
        return Charging(max(required_charging(scaled), worth), scaled.most_charging)

    @cached_property
    def most_moving(self) -> float:
        """A little more than if each charger had the longest leg for each stop and for home."""
        scaled, arrays = self.scaled, self.instance.arrays()
        longest = arrays.distance.max(where=np.isfinite(arrays.distance), initial=0.0)
        moving = arrays.launch + arrays.beta * (scaled.sensors + 1) * longest
        return float(1.01 * moving.sum() / scaled.unit)
