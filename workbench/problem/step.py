"""The rules of continuous operation, compiled: a leg, a refill and a charge.

They stand here for the search and the policies, and once more in the evaluator's `course`, so that
each can catch a fault in the other. A sensor that has `held` in all, its first level included, is
at the level held − rate·t.
"""

import math
from typing import Any

from ceem_mc.ground.compiled import inlined_kernel
from ceem_mc.problem.metric import Floats
from ceem_mc.problem.network import Network

Record = Any


@inlined_kernel
def length_of(network: Network, start: int, end: int) -> float:
    if len(network.lengths):
        return float(network.lengths[start, end])
    axes = network.axes
    return _norm(
        axes[0, end] - axes[0, start], axes[1, end] - axes[1, start], axes[2, end] - axes[2, start]
    )


@inlined_kernel
def _norm(x: float, y: float, z: float) -> float:
    return math.sqrt(x * x + y * y + z * z)


@inlined_kernel
def seconds_of(network: Network, charger: Record, start: int, end: int) -> float:
    if len(network.seconds):
        return float(network.seconds[start, end])
    return float(charger.pace * length_of(network, start, end))


@inlined_kernel
def toll_of(network: Network, charger: Record, start: int, end: int) -> float:
    """What a leg takes from the charger's battery."""
    return float(charger.toll * length_of(network, start, end)) if charger.toll else 0.0


@inlined_kernel
def spare_at(network: Network, charger: Record, here: int, left: float, site: int) -> float:
    """What it could spend there, and still get home. Below 0, going there breaks `budget`."""
    tolls = toll_of(network, charger, here, site) + toll_of(network, charger, site, charger.home)
    return left - tolls


@inlined_kernel
def look_around(
    network: Network, charger: Record, here: int, left: float, seconds: Floats, spares: Floats
) -> None:
    """`seconds_of` and `spare_at` for all sensors. In space, several go at a time."""
    if len(network.lengths):
        for site in range(len(seconds)):
            seconds[site] = seconds_of(network, charger, here, site)
            spares[site] = spare_at(network, charger, here, left, site)
        return
    x, y, z = network.axes[0], network.axes[1], network.axes[2]
    pace, toll = charger.pace, charger.toll
    here_x, here_y, here_z = x[here], y[here], z[here]
    for site in range(len(seconds)):
        seconds[site] = _norm(x[site] - here_x, y[site] - here_y, z[site] - here_z)
    home_x, home_y, home_z = x[charger.home], y[charger.home], z[charger.home]
    for site in range(len(seconds)):
        spares[site] = _norm(x[site] - home_x, y[site] - home_y, z[site] - home_z)
    for site in range(len(seconds)):
        spares[site] = left - (toll * seconds[site] + toll * spares[site])
        seconds[site] *= pace


@inlined_kernel
def refill_seconds(charger: Record, left: float) -> float:
    return float((charger.e_max - left) * charger.refill_pace) if charger.refill_pace else 0.0


@inlined_kernel
def to_fill(sensor: Record, charger: Record, held: float, begin: float) -> float:
    """What the charger spends until the sensor is full, as that goes on draining."""
    room, gain = sensor.span - held + sensor.rate * begin, charger.inflow - sensor.rate
    return 0.0 if room <= 0 else float(room * (charger.power / gain)) if gain > 0 else math.inf


@inlined_kernel
def has_room_at(sensor: Record, charger: Record, held: float, energy: float) -> float:
    """The second from which a sensor that drains can take this energy: `to_fill`, turned round."""
    room = energy * (charger.inflow - sensor.rate) / charger.power
    return float((held + room - sensor.span) / sensor.rate)
