"""Kinds of charger, as solvers see them. Equal chargers are one kind, wherever they stand."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ceem_mc.ground.portable import Numbers
from ceem_mc.problem.evaluator import ENERGY_TOLERANCE
from ceem_mc.problem.frame import Frame
from ceem_mc.problem.instance import Instance
from ceem_mc.problem.metric import Ints
from ceem_mc.problem.route_rules import Clock, Limits
from ceem_mc.problem.sites import Equipment

# What solvers take off the floor and the rescues, as a share.
EASE = ENERGY_TOLERANCE / 4
# Limits in time and range are stretched by this factor, so that ties stay ties.
STRETCH = 1 + 1e-11


class Kind(NamedTuple):
    """Lengths are moving energies at the fleet's least beta. `toll` is this kind's beta over that.

    A star's charger never `returns`.
    """

    chargers: Ints
    limits: Limits
    clock: Clock
    toll: float
    launch: float
    returns: bool

    def moving(self, length: Numbers) -> Numbers:
        """Of a route of this length that has a stop."""
        return self.launch + self.toll * length


def chargers_by_equipment(instance: Instance) -> dict[Equipment, list[int]]:
    groups: dict[Equipment, list[int]] = {}
    for charger, equipment in enumerate(instance.equipment):
        groups.setdefault(equipment, []).append(charger)
    return groups


def kinds_of(instance: Instance, frame: Frame, negligible: float) -> list[Kind]:
    groups = chargers_by_equipment(instance)
    return [
        _kind(instance, frame, negligible, own, np.array(chargers))
        for own, chargers in groups.items()
    ]


def _kind(
    instance: Instance, frame: Frame, negligible: float, own: Equipment, chargers: Ints
) -> Kind:
    unit, ways, rules = frame.unit, frame.ways, instance.rules
    toll, launch, is_tour = own.beta / frame.beta, own.launch / unit, rules.travel == "tour"
    longest_route = launch + toll * (len(instance.sensors) + 1) * ways.diameter
    usable = instance.arrays().most.sum() / unit + rules.travel_in_budget * longest_route
    budget, floor = min(own.e_max / unit, float(usable) * (1 + EASE)), instance.theta * own.e_max
    # A makespan grows with the floor, so there the ease must be small beside the floor itself.
    ease = EASE * floor if instance.aim.terms.on_makespan else negligible / 4
    longest = (launch + own.beta * own.range / unit) * STRETCH
    if is_tour and not own.returns:
        # It may have a way to two sensors, and none from one to the other.
        longest = min(longest, ways.far / 2)
    limits = Limits(
        budget,
        max(0.0, floor - ease) / unit,
        float(rules.travel_in_budget),
        1e-11 * budget,
        longest,
    )
    pace = 1.0 if instance.durations else unit / frame.beta / own.speed
    clock = Clock(pace, unit / own.power, own.period * STRETCH)
    return Kind(chargers, limits, clock, toll, launch, own.returns and is_tour)


def loosest(kinds: Sequence[Kind]) -> Kind:
    """All chargers, as if each could do whatever any can, as cheaply and as soon: a relaxation."""
    if len(kinds) == 1:
        return kinds[0]
    chargers, limits, clocks, _, launches, returns = zip(*kinds, strict=True)
    least, most = np.min(limits, axis=0).tolist(), np.max(limits, axis=0).tolist()
    paces, dwells, periods = zip(*clocks, strict=True)
    return Kind(
        np.sort(np.concatenate(chargers)),
        Limits(*most)._replace(floor=Limits(*least).floor),
        Clock(min(paces), min(dwells), max(periods)),
        toll=1.0,
        launch=min(launches),
        returns=all(returns),
    )


def is_plain(kinds: Sequence[Kind]) -> bool:
    """Whether there is one kind, which pays for its length alone and has no limit on it."""
    return len(kinds) == 1 and not kinds[0].launch and kinds[0].limits.longest == math.inf
