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
    out, back = (
        instance.matrix.shortest[sensors:, :sensors],
        instance.matrix.shortest[:sensors, sensors:],
    )
    nearest = (out if instance.rules.travel == "star" else out + back.T).min(axis=0)
    cut_off = (nearest == float("inf")).nonzero()[0].tolist()
    way = "a round trip" if instance.is_one_way and instance.rules.travel == "tour" else "a way"
    note = (
        f"no station has {way} to {named_sensors(instance, cut_off)}, which every plan leaves out"
    )
    return [note] if cut_off else []
