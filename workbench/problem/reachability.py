"""Sensors that no station has a way to, in the user's terms."""

from collections.abc import Sequence

from ceem_mc.ground.wording import some
from ceem_mc.problem.instance import Instance

_MOST_NAMED = 10


def named_sensors(instance: Instance, indices: Sequence[int]) -> str:
    names = [instance.sensors[index].id for index in indices]
    return f"sensor{'s' * (len(names) > 1)} {some(names, _MOST_NAMED)}"


def a_way(instance: Instance) -> str:
    """What a charger needs, to serve a sensor."""
    is_closed = instance.rules.travel == "tour" and any(c.returns for c in instance.chargers)
    return "a round trip" if instance.is_one_way and is_closed else "a way"


def unreachable_notes(instance: Instance) -> list[str]:
    tables = [each.shortest for each in (instance.matrix, instance.time_matrix) if each]
    if not tables:
        return []
    sensors, has_way = len(instance.sensors), tables[0] + tables[-1] < float("inf")
    may_stay = ~instance.arrays().returns | (instance.rules.travel == "star")
    serves = has_way[sensors:, :sensors].T & (has_way[:sensors, sensors:] | may_stay)
    cut_off = (serves.sum(axis=1) == 0).nonzero()[0].tolist()
    note = f"no station has {a_way(instance)} to {named_sensors(instance, cut_off)}"
    return [f"{note}, which every plan leaves out"] if cut_off else []
