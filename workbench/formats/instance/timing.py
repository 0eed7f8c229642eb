"""Give an instance its timing and objective last, so that only the whole can contradict itself."""

from collections.abc import Mapping
from typing import Any

from ceem_mc.formats.options import flag
from ceem_mc.formats.remarks import Tell
from ceem_mc.ground.wording import counted
from ceem_mc.problem import Instance


def timed(
    untimed: Instance, stated: Mapping[str, Any], given: Mapping[str, Any], tell: Tell
) -> Instance:
    """The file's and the user's are both arguments of `Instance.with_timing`."""
    instance = untimed.with_timing(**{**stated, **given})
    for key in filter(stated.get, given):
        if stated[key] not in (given[key], "efficiency"):
            tell(f"{flag(key)} replaces the file's {stated[key]}".removesuffix(".0"))
    if "service" in given and (own := sum(s.service is not None for s in instance.sensors)):
        tell(f"{flag('service')} does not replace the own service time of {counted(own, 'sensor')}")
    if doubt := idle_timing(instance):
        tell.warn(doubt)
    return instance


def idle_timing(instance: Instance) -> str | None:
    """Why a horizon, or counting deaths, has no effect."""
    timing, counts_deaths = instance.timing, instance.objective == "deaths"
    every_plan = ", so every plan has 0 deaths" * counts_deaths
    if not (timing and timing.horizon):
        return f"without --horizon no sensor is threatened{every_plan}" if counts_deaths else None
    if not any(sensor.rate for sensor in instance.sensors):
        return f"the horizon threatens nobody, as no sensor has a rate{every_plan}"
    if counts_deaths and not any(map(timing.threatens, instance.sensors)):
        return f"every sensor outlives the horizon of {timing.horizon:.6g} s uncharged{every_plan}"
    return None
