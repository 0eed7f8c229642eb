"""The four switches for the places where the paper says two things."""

import dataclasses
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from ceem_mc.ground.errors import InputError, check_choice

Travel = Literal["tour", "star"]
Loss = Literal["charger", "printed"]


@dataclass(frozen=True)
class Rules:
    """The four switches, for the places where the paper says two things.

    Args:
        travel: A closed "tour", or a "star" of one-way distances from the station.
        rescue: Whether each sensor at or below `e_low` must be charged to it.
        loss: Under "charger" a sensor stores 1/alpha of what is spent, and under "printed" all of
            it.
        travel_in_budget: Whether travel is paid from `e_max` too.
    """

    travel: Travel = "tour"
    rescue: bool = True
    loss: Loss = "charger"
    travel_in_budget: bool = False

    def __post_init__(self) -> None:
        check_choice("travel", self.travel, get_args(Travel))
        check_choice("loss", self.loss, get_args(Loss))
        for name in ("rescue", "travel_in_budget"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")

    @classmethod
    def printed(cls) -> "Rules":
        """Equations (2) to (6) to the letter."""
        return cls(travel="star", rescue=False, loss="printed", travel_in_budget=False)

    @classmethod
    def all(cls) -> tuple["Rules", ...]:
        """The 16 rule sets, the default first."""
        switches = itertools.product(get_args(Travel), (True, False), get_args(Loss), (False, True))
        return tuple(cls(*values) for values in switches)

    def replace(self, **changes: Any) -> "Rules":
        """A copy with some fields changed.

        Args:
            **changes: New values, by the name of the field.
        """
        switches_of(changes)
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """As in its JSON."""
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        rescue = "rescue" if self.rescue else "no rescue"
        budget = "inside" if self.travel_in_budget else "outside"
        return f"{self.travel}, {rescue}, {self.loss} loss, travel {budget} the budget"


def switches_of(rules: Rules | Mapping[str, Any] | None) -> Mapping[str, Any]:
    """All, some or none of the switches, as arguments for `Rules.replace`."""
    if isinstance(rules, Rules):
        return rules.to_dict()
    if not isinstance(rules, Mapping | None):
        raise InputError(f"rules must be Rules or a mapping of switches, not {rules!r:.60}")
    for name in rules or ():
        check_choice("a key of rules", name, Rules().to_dict())
    return rules or {}
