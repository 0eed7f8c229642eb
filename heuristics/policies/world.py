"""A network as it runs, compiled. Time stands still until the charger that is free has its action.

Nothing interrupts a stop, so all that will come of one is known and booked when it is chosen.
Actions 0 to n − 1 are the sensors, n is the station, and n + 1 waits.

A loop over all sensors reads a few plain rows and has no branch, so that the compiler can take
several sensors at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from ceem_mc.ground.compiled import inlined_kernel, lean_kernel, open_inlined_kernel
from ceem_mc.problem.metric import Floats
from ceem_mc.problem.network import Network, Records, record_of
from ceem_mc.problem.scaled import Bools
from ceem_mc.problem.step import (
    Record,
    look_around,
    refill_seconds,
    seconds_of,
    spare_at,
    to_fill,
    toll_of,
)

# As a share of a battery. An action that takes no time must move more, or the clock could stall.
_NOTICEABLE = 1e-6

# Rows of numbers. A sensor has HELD so much in all, DIES then, and ASKS by falling to e_low then.
# LEVEL counts from e_dead. SECONDS are those until the asked charger could begin to charge it.
HELD, DIES, ASKS, LEVEL, SECONDS, _SPARE, _RATE, _SERVICE = range(8)
# Rows of flags. MASK also has the station and the wait.
ALIVE, REQUESTS, CLAIMED, MASK = range(4)

# A sensor's latest stop has `stored` so much from `begin` to `end`. Before that, it `asked` then.
BOOKING = record_of("asked begin end stored", "")
# It is `free` from that second, at the site `here`, unless it `waits`. It has idled since `done`.
ROVER = record_of("free done left", "here waits")
# `charger` is the one that is asked. `low` is e_low above e_dead. `idle` counts invalid actions.
# An environment has `paid` so much in rewards.
CLOCK = record_of("now low first_death paid", "charger dead idle logged ends_at_a_death is_over")
# `idled` is the wait before it.
ENTRY = record_of("idled spent", "charger site")


class World(NamedTuple):
    """`log` keeps the latest stops, going round."""

    numbers: Floats
    flags: Bools
    bookings: Records
    rovers: Records
    clock: Records
    log: Records

    @classmethod
    def empty(cls, sensors: int, chargers: int, log: int, *many: int) -> "World":
        """With `many`, each array has a further first axis, for that many networks."""
        shapes = (8, sensors), (4, sensors + 2), (sensors,), (chargers,), (1,), (log,)
        kinds = float, bool, BOOKING, ROVER, CLOCK, ENTRY
        return cls(*(np.zeros((*many, *n), kind) for n, kind in zip(shapes, kinds, strict=True)))


@lean_kernel
def begin(network: Network, world: World) -> None:
    """The clock's `low` and `ends_at_a_death` must be set."""
    clock = world.clock[0]
    clock.now, clock.charger, clock.idle, clock.logged, clock.is_over = 0.0, 0, 0, 0, False
    for site in range(len(network.sensors)):
        sensor, booking = network.sensors[site], world.bookings[site]
        booking.begin = booking.end = booking.stored = 0.0
        world.numbers[_RATE, site], world.numbers[_SERVICE, site] = sensor.rate, sensor.service
        _hold(world, site, sensor.starts)
    for number in range(len(network.chargers)):
        rover, charger = world.rovers[number], network.chargers[number]
        rover.free, rover.done, rover.waits = 0.0, 0.0, False
        rover.here, rover.left = charger.home, charger.e_max
    _look(network, world)


@inlined_kernel
def _hold(world: World, site: int, held: float) -> None:
    numbers, low, rate = world.numbers, world.clock[0].low, world.numbers[_RATE, site]
    numbers[HELD, site] = held
    numbers[DIES, site] = 0.0 if held < 0 else held / rate if rate else math.inf
    numbers[ASKS, site] = 0.0 if held <= low else (held - low) / rate if rate else math.inf


@inlined_kernel
def asked_charger(network: Network, world: World) -> Record:
    return network.chargers[world.clock[0].charger]


@inlined_kernel
def asked_rover(world: World) -> Record:
    return world.rovers[world.clock[0].charger]


@open_inlined_kernel
def act(network: Network, world: World, action: int, energy: float) -> None:
    """Spend at most `energy`, and run on until a charger is free. An invalid action is a wait."""
    charger, rover = asked_charger(network, world), asked_rover(world)
    sensors = len(network.sensors)
    is_valid = world.flags[MASK, action]
    if is_valid and action < sensors and energy < math.inf:
        is_valid = would_matter(network, world, action, energy)
    world.clock[0].idle += not is_valid
    if is_valid and action <= sensors:
        go(network, world, action if action < sensors else charger.home, energy, 0.0)
    else:
        rover.waits = True
    run_on(network, world)
    _look(network, world)


@inlined_kernel
def _affordable(network: Network, world: World, site: int, begin: float) -> float:
    """What the asked charger could spend there from that second on."""
    charger, rover = asked_charger(network, world), asked_rover(world)
    fill = to_fill(network.sensors[site], charger, world.numbers[HELD, site], begin)
    spare = spare_at(network, charger, rover.here, rover.left, site)
    return float(max(0.0, min(fill, spare, (network.horizon - begin) * charger.power)))


@inlined_kernel
def would_matter(network: Network, world: World, site: int, most: float) -> bool:
    """Whether a stop there takes time, or changes something."""
    seconds = world.numbers[SECONDS, site]
    if seconds > network.grace:
        return True
    spent = min(most, _affordable(network, world, site, world.clock[0].now + seconds))
    in_grace = network.grace * asked_charger(network, world).power
    return bool(spent > min(in_grace, _NOTICEABLE * network.sensors[site].span))


@inlined_kernel
def go(network: Network, world: World, site: int, most: float, delay: float) -> None:
    """The asked charger sets out after the delay. Whether that breaks a rule is not checked."""
    clock, charger, rover = world.clock[0], asked_charger(network, world), asked_rover(world)
    end = clock.now + delay + seconds_of(network, charger, rover.here, site)
    left, spent = rover.left - toll_of(network, charger, rover.here, site), 0.0
    if site == charger.home:
        end, left = end + refill_seconds(charger, left), charger.e_max
    else:
        booking, held = world.bookings[site], world.numbers[HELD, site]
        is_alive_until = world.numbers[DIES, site] + network.grace if held >= 0 else -math.inf
        end += network.sensors[site].service if end <= is_alive_until else 0.0
        spent = min(most, _affordable(network, world, site, end)) if end <= is_alive_until else 0.0
        booking.begin, booking.asked = end, world.numbers[ASKS, site]
        booking.end = end = end + spent / charger.power
        booking.stored = spent / network.loss
        _hold(world, site, held + booking.stored)
    entry = world.log[clock.logged % len(world.log)]
    entry.charger, entry.site, entry.spent = clock.charger, site, spent
    entry.idled, clock.logged = clock.now + delay - rover.done, clock.logged + 1
    rover.here, rover.left, rover.free, rover.done = site, left - spent, end, end


@inlined_kernel
def run_on(network: Network, world: World) -> None:
    """To the next charger that is free. Those that wait are so again at any later event."""
    clock, rovers, soonest, is_waiting = world.clock[0], world.rovers, network.horizon, False
    for rover in rovers:
        is_waiting |= rover.waits != 0
        soonest = soonest if rover.waits else min(soonest, rover.free)
    if is_waiting and soonest > clock.now:
        soonest = min(soonest, _next_request_or_death(world))
        for rover in rovers:
            rover.free, rover.waits = soonest if rover.waits else rover.free, False
    clock.now, clock.is_over = soonest, soonest >= network.horizon
    for number in range(len(rovers) - 1, -1, -1):
        if not rovers[number].waits and rovers[number].free <= soonest:
            clock.charger = number


@inlined_kernel
def _next_request_or_death(world: World) -> float:
    now, dies, asks = world.clock[0].now, world.numbers[DIES], world.numbers[ASKS]
    # Times that are not negative are in the order of their bits, whose minimum is the quicker.
    bits = np.float64(math.inf).view(np.int64)
    for site in range(len(dies)):
        death = dies[site] if dies[site] > now else math.inf
        event = asks[site] if (asks[site] > now) & (asks[site] < dies[site]) else death
        bits = min(bits, np.float64(event).view(np.int64))
    soonest = float(np.int64(bits).view(np.float64))
    for rover in world.rovers:
        if rover.here < len(dies):
            booking = world.bookings[rover.here]
            soonest = (
                min(soonest, booking.asked) if now < booking.asked < booking.begin else soonest
            )
    return soonest


@inlined_kernel
def _look(network: Network, world: World) -> None:
    """Work out what the asked charger sees."""
    clock, numbers, flags, sensors = world.clock[0], world.numbers, world.flags, len(world.bookings)
    held, rate, dies, asks = numbers[HELD], numbers[_RATE], numbers[DIES], numbers[ASKS]
    level, alive, requests, claimed = numbers[LEVEL], flags[ALIVE], flags[REQUESTS], flags[CLAIMED]
    # A death within the evaluator's grace of the horizon is none.
    now, last_death, living = clock.now, min(clock.now, network.horizon - network.grace), 0
    for site in range(sensors):
        level[site] = max(held[site] - rate[site] * now, min(held[site], 0.0))
    for site in range(sensors):
        is_alive = dies[site] > last_death
        alive[site], requests[site] = is_alive, is_alive & (asks[site] <= now)
        living += is_alive
    for site in range(sensors):
        claimed[site] = False
    _mask(network, world)
    for rover in world.rovers:
        if rover.here < sensors and now < world.bookings[rover.here].end:
            _show_claim(world, rover.here)
    clock.dead, clock.first_death = sensors - living, math.inf
    if clock.dead and clock.ends_at_a_death:
        for site in range(sensors):
            clock.first_death = min(clock.first_death, dies[site])
        clock.is_over |= now > 0


@inlined_kernel
def _mask(network: Network, world: World) -> None:
    charger, rover = asked_charger(network, world), asked_rover(world)
    sensors, here, grace, instant = len(world.bookings), rover.here, network.grace, 0
    seconds, spare, service = world.numbers[SECONDS], world.numbers[_SPARE], world.numbers[_SERVICE]
    mask, alive = world.flags[MASK], world.flags[ALIVE]
    look_around(network, charger, here, rover.left, seconds, spare)
    for site in range(sensors):
        seconds[site] += service[site]
        instant += seconds[site] <= grace
    for site in range(sensors):
        mask[site] = alive[site] & (seconds[site] < math.inf) & (spare[site] >= 0)
    # Mostly, only the sensor at which it stands takes no time to reach.
    is_alone = instant == (here < sensors and seconds[here] <= grace)
    for site in range(here, min(here + 1, sensors)) if is_alone else range(sensors):
        mask[site] = mask[site] and would_matter(network, world, site, math.inf)
    way_home = seconds_of(network, charger, here, charger.home)
    is_low = rover.left < charger.e_max * (1 - _NOTICEABLE)
    mask[sensors], mask[sensors + 1] = way_home < math.inf and (way_home > grace or is_low), True


@inlined_kernel
def _show_claim(world: World, site: int) -> None:
    """Some of its booked charge is still to come."""
    booking, now = world.bookings[site], world.clock[0].now
    numbers, flags = world.numbers, world.flags
    has_begun = now > booking.begin
    to_come = (booking.end - now) / (booking.end - booking.begin) if has_begun else 1.0
    level = numbers[HELD, site] - numbers[_RATE, site] * now - booking.stored * to_come
    asks = level <= world.clock[0].low if has_begun else booking.asked <= now
    numbers[LEVEL, site], flags[REQUESTS, site] = max(level, 0.0), flags[ALIVE, site] and asks
    flags[CLAIMED, site], flags[MASK, site] = True, False
