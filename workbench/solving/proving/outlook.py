"""What a solve can hope for, by its instance's size and its time. No bound rests on this."""

import enum
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ceem_mc.solving.contract.record import Limits

if TYPE_CHECKING:
    from ceem_mc.problem.scaled import Scaled

ROUTES_LIMITS = Limits(sensors=1_000, chargers=1_000, stations=100)
DINKELBACH_LIMITS = Limits(choices=60_000)
MODEL_LIMITS = {
    "dinkelbach": DINKELBACH_LIMITS,
    "linearized": Limits(choices=10_000),
    "minlp": Limits(choices=2_000),
}
# Up to here `routes` proves anything at once, and nothing else is worth starting.
TINY = 15
# Up to here it is as quick without a plan to start from.
SMALL = 20
# Up to the first, `routes` usually finds a proof. Beyond the second it gives only bounds.
USUALLY_PROVEN, MOST_PROVABLE = 70, 200
# In sensors for each charger.
LONG_ROUTE = 60


class Prospect(enum.IntEnum):
    LP_BOUND = enum.auto()
    TIGHT_BOUND = enum.auto()
    PROOF_POSSIBLE = enum.auto()
    PROOF_LIKELY = enum.auto()
    # An LP bound would only delay these two.
    PROOF_NEAR = enum.auto()
    PROOF_AT_ONCE = enum.auto()


@dataclass(frozen=True)
class Outlook:
    """The flags say which exact methods, and whether an LP bound, are worth starting."""

    prospect: Prospect
    routes: bool
    arcs: bool
    lp: bool

    @classmethod
    def of(cls, scaled: "Scaled", seconds: float) -> "Outlook":
        instance, is_star = scaled.instance, scaled.star
        sensors, chargers = scaled.sensors, scaled.chargers
        # The LPs know nothing of time, so beside a clock they bound only travel.
        lp = bool(
            scaled.objective.terms.on_moving
            or (scaled.objective.terms.on_charging and not scaled.is_timed)
        )
        # In less time, the bound of `routes` does not reach the LP's.
        pace = 7 if sensors > LONG_ROUTE * chargers else 3.5 if scaled.is_ordered else 1.5
        in_time = sensors <= USUALLY_PROVEN or not lp or seconds >= pace * (sensors / 100) ** 2
        suits_routes = sensors <= TINY or (
            (chargers > 1 or scaled.is_timed) and not is_star and in_time
        )
        routes = suits_routes and not ROUTES_LIMITS.excess(instance)
        routes_may_prove = routes and sensors <= MOST_PROVABLE
        # With many tours, the arc model's bound is no better than the LP's: it is a last hope.
        suits_arcs = is_star or chargers <= 2 or routes_may_prove or seconds == math.inf
        arcs = suits_arcs and not DINKELBACH_LIMITS.excess(instance)
        holds = {
            Prospect.PROOF_AT_ONCE: routes and sensors <= TINY,
            Prospect.PROOF_NEAR: routes and sensors <= min(50, 12 * chargers) and seconds >= 10,
            Prospect.PROOF_LIKELY: (routes and sensors <= USUALLY_PROVEN)
            or (arcs and chargers == 1),
            Prospect.PROOF_POSSIBLE: routes_may_prove or arcs,
            Prospect.TIGHT_BOUND: routes,
            Prospect.LP_BOUND: True,
        }
        return cls(max(filter(holds.get, holds)), routes, arcs, lp)
