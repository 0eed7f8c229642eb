"""Sensors that no station has a way to, in the user's terms."""

from collections.abc import Sequence

from ceem_mc.ground.wording import some
from ceem_mc.problem.instance import Instance

_MOST_NAMED = 10


def named_sensors(instance: Instance, indices: Sequence[int]) -> str:
    names = [instance.sensors[index].id for index in indices]
    return f"sensor{'s' * (len(names) > 1)} {some(names, _MOST_NAMED)}"


def unreachable_notes(instance: Instance) -> list[str]:
    if instance.matrix is None:
        return []
    sensors = len(instance.sensors)
    nearest = instance.matrix.shortest[:sensors, sensors:].min(axis=1)
    cut_off = (nearest == float("inf")).nonzero()[0].tolist()
    note = (
        f"no station has a way to {named_sensors(instance, cut_off)}, which every plan leaves out"
    )
    return [note] if cut_off else []
