"""A user's constraints: a function that is given the model of an instance, and adds to it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ceem_mc.ground.deadline import Deadline, loading
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance
from ceem_mc.problem.added.statement import amended, extended
from ceem_mc.solving.contract.record import Limits
from ceem_mc.solving.user_code.inheritance import importing_from
from ceem_mc.solving.user_code.plugins import Plugin, described

# Each is a Pyomo variable. This admits 400 sensors with 8 chargers.
LIMITS = Limits(choices=700_000)


@dataclass(frozen=True)
class Constraints:
    plugin: Plugin
    folder: Path = Path()

    @classmethod
    def of(cls, given: object, folder: Path = Path()) -> "Constraints":
        if isinstance(given, cls):
            return given
        if isinstance(given, str) and all(given.rpartition(":")[::2]):
            return cls(Plugin.named(given, folder), folder)
        if not callable(given):
            raise InputError(
                "constraints must be a function of a model, or name one as file.py:function or "
                f"module:function, not {given!r:.60}"
            )
        return cls(Plugin.held(given))

    def __call__(self, model: Any) -> None:
        with importing_from(self.plugin.folder):
            function = self.plugin.loaded()
            try:
                returned = function(model)
            except (Exception, SystemExit) as error:
                raise InputError(f"{self.plugin.name} raised {described(error)}") from error
        is_part = callable(owner := getattr(returned, "model", None)) and owner() is model
        if returned is not None and not is_part:
            raise InputError(
                f"{self.plugin.name} returned something, which would be ignored; it must add to "
                "the model, as in model.mine = pyo.Constraint(expr=...)"
            )

    def on(self, instance: Instance) -> Instance:
        """The instance with what the function adds to its model."""
        if instance.is_continuous:
            raise InputError("constraints are for a round, and this is continuous operation")
        if excess := LIMITS.excess(instance):
            raise InputError(f"a model to add constraints to {excess}")
        with loading():
            from ceem_mc.models.added.reading import additions_to
        self(model := open_model(instance, "dinkelbach", is_complete=False))
        return extended(instance, additions_to(model, self.plugin.name))

    def for_gaps(self, instance: Instance) -> Instance:
        if (made := self.on(instance)).aim is not instance.aim:
            raise InputError(
                f"{self.plugin.name} adds an objective, but methods are measured by the instance's"
            )
        return made

    def seconds_for(self, instance: Instance) -> float:
        """Ample for importing Pyomo and reading the model, which no time limit counts."""
        return 20 + len(instance.chargers) * len(instance.sensors) ** 2 / 20_000


def open_model(instance: Instance, formulation: str, *, is_complete: bool) -> Any:
    """It rests on no argument that an addition could void."""
    with loading():
        from ceem_mc.models.arcs.formulations import FORMULATIONS, hand_out
        from ceem_mc.models.round_bracket import RoundBracket
    bracket = RoundBracket(amended(instance.plain, opaque=True))
    hand_out(model := FORMULATIONS[formulation](bracket, Deadline()), is_complete=is_complete)
    return model


def constrained(instance: Instance, constraints: object) -> Instance:
    return instance if constraints is None else Constraints.of(constraints).on(instance)
