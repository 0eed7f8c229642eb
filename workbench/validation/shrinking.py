"""Make a failing instance as small and plain as it can be while it still fails."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator

from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance, Rules
from ceem_mc.problem.timing import Timing


def shrink(instance: Instance, still_fails: Callable[[Instance], bool], tries: int) -> Instance:
    while True:
        for simpler in _simplifications(instance):
            if tries <= 0:
                return instance
            tries -= 1
            if still_fails(simpler):
                instance = simpler
                break
        else:
            return instance


def _simplifications(instance: Instance) -> Iterator[Instance]:
    """Boldest first. Each is strictly simpler, so shrinking ends."""
    for field in ("sensors", "chargers"):
        sites = getattr(instance, field)
        for size in sorted({len(sites) - 1, len(sites) // 2, 1} - {0, len(sites)}, reverse=True):
            for start in range(0, len(sites) - size + 1, size):
                yield _without(instance, field, range(start, start + size))
    if instance.distances is not None:
        yield instance.replace(distances=None)
    if instance.theta > 0:
        yield instance.replace(theta=0.0)
    if instance.timing:
        yield instance.replace(timing=None)
        for key in instance.timing.to_dict():
            yield instance.replace(timing=instance.timing.replace(**{key: getattr(Timing, key)}))
    for number, sensor in enumerate(sensors := list(instance.sensors)):
        if sensor.rate is not None:
            steady = dataclasses.replace(sensor, rate=None)
            yield instance.replace(sensors=[*sensors[:number], steady, *sensors[number + 1 :]])
    # With another loss, a sensor may drain faster than it is charged.
    with contextlib.suppress(InputError):
        if instance.rules != Rules():
            yield instance.replace(rules=Rules())
    with contextlib.suppress(InputError):
        if (plain := _rounded(instance)) != instance:
            yield plain


def _without(instance: Instance, field: str, dropped: range) -> Instance:
    kept = [site for number, site in enumerate(getattr(instance, field)) if number not in dropped]
    if instance.matrix is None:
        return instance.replace(**{field: kept})
    first = len(instance.sensors) * (field == "chargers")
    rows = [row for row in range(len(instance.matrix)) if row - first not in dropped]
    return instance.replace(**{field: kept}, distances=instance.matrix.among(rows))


def _rounded(instance: Instance) -> Instance:
    return instance.replace(
        e_max=round(instance.e_max),
        sensors=[
            dataclasses.replace(s, x=round(s.x), y=round(s.y), remaining=round(s.remaining))
            for s in instance.sensors
        ],
        chargers=[dataclasses.replace(c, x=round(c.x), y=round(c.y)) for c in instance.chargers],
    )
