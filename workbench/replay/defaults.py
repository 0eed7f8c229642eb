"""The defaults for e_max and theta come from the demand at time 0, and suit that round alone."""

import math

from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance, auto_theta
from ceem_mc.problem.generator import MOST_AUTO_THETA, MOST_REMAINING, default_e_max


def for_many_rounds(instance: Instance, e_max: float | None = None) -> Instance:
    """With the user's `e_max`, and with a theta of `auto` left to each round.

    A default is known by its value, since a saved instance does not say where that came from.
    """
    if not _is_generated(instance):
        is_needed = any(charger.e_max is None for charger in instance.chargers)
        if e_max is None and is_needed and math.isclose(instance.e_max, default_e_max(instance)):
            raise InputError(
                f"e_max = {instance.e_max:.6g} is our default, from what the sensors lack at the "
                "start, and no basis for later rounds; give each charger's energy with --e-max"
            )
        if instance.theta and math.isclose(instance.theta, auto_theta(instance)):
            instance = instance.replace(theta=MOST_AUTO_THETA)
    return instance if e_max is None else instance.replace(e_max=e_max)


def _is_generated(instance: Instance) -> bool:
    """Its levels are drawn as in a network at work, so its demand is that of a usual round."""
    is_typed = all(round(s.remaining, 9) == s.remaining for s in instance.sensors)
    return not is_typed and all(
        sensor.id == f"s{number}" and sensor.remaining < MOST_REMAINING * sensor.capacity
        for number, sensor in enumerate(instance.sensors, 1)
    )
