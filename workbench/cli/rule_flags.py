"""The flags that override an instance's rules."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

from ceem_mc.problem import Rules
from ceem_mc.problem.rules import Loss, Travel


def _flag(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, show_default=False)


@dataclass(frozen=True)
class RuleFlags:
    rules: Annotated[
        Literal["default", "printed"] | None,
        _flag(help="Set all four switches; printed is equations (2) to (6) to the letter."),
    ] = None
    travel: Annotated[
        Travel | None, _flag(help="A closed tour, or one-way distances from the station.")
    ] = None
    rescue: Annotated[
        bool | None, _flag("--rescue/--no-rescue", help="Sensors at or below e_low must reach it.")
    ] = None
    loss: Annotated[
        Loss | None, _flag(help="A sensor stores e/alpha (charger), or all of e (printed).")
    ] = None
    travel_in_budget: Annotated[
        bool | None,
        _flag("--travel-in-budget/--no-travel-in-budget", help="Pay for travel from e_max."),
    ] = None

    def overrides(self) -> dict[str, Any]:
        """The switches that were set, as arguments for `Rules.replace`."""
        presets = {None: {}, "default": Rules().to_dict(), "printed": Rules.printed().to_dict()}
        single = {name: getattr(self, name) for name in Rules().to_dict()}
        return presets[self.rules] | {k: v for k, v in single.items() if v is not None}
