"""Give each sensor its capacity and its remaining energy."""

from collections.abc import Callable
from dataclasses import replace
from random import Random

from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.ground.errors import InputError, checked_count, checked_number
from ceem_mc.ground.quantities import Unit
from ceem_mc.problem import Sensor
from ceem_mc.problem.units import quantity, split_range


def sensors_of(survey: Survey, options: ReadOptions, tell: Tell) -> list[Sensor]:
    first = survey.sensors[0]
    common = options.capacity
    if common is None and first.capacity is None:
        if "capacity" not in survey.customary:
            has_shares = first.remaining_share is not None or first.rate_share is not None
            why = ", which its percentages need" * has_shares
            raise InputError(f"has no battery capacity{why}; give --capacity, such as 10Wh")
        common = options.own_units.default("capacity", survey.customary["capacity"])
        tell(f"assumed capacity = {common:g} (usual for this kind of file); --capacity sets it")
    elif common is not None:
        checked_number("--capacity", common, above=0)
    given = survey.customary.get("remaining") if options.remaining is None else options.remaining
    if all(each is None for each in (given, first.remaining, first.remaining_share, first.demand)):
        raise InputError(
            "has no remaining energy; give --remaining as a value (20), a share of capacity "
            "(40%), or a range to draw from (0:40 or 0%:80%)"
        )
    level_of = _stated_remaining if given is None else _given_remaining(str(given), options, tell)
    seconds = None if options.drain is None else checked_number("--drain", options.drain, least=0)
    if seconds is not None and first.rate is None and first.rate_share is None:
        raise InputError("--drain needs a rate column; name it with --columns")
    sensors, places = [], dict[str, str]()
    for name, site in zip(survey.sensor_ids, survey.sensors, strict=True):
        capacity = common or site.capacity or 0.0
        try:
            if name in places:
                raise InputError(f"the id {name!r} is repeated from {places[name]}")
            site.rate = site.rate if site.rate_share is None else site.rate_share * capacity
            rate = site.rate if options.keep_rates else None
            level = level_of(site, capacity)
            sensor = Sensor(name, site.x, site.y, capacity, level, site.z, rate, site.service)
            if seconds is not None:
                left = sensor.remaining - seconds * checked_number("rate", site.rate, least=0)
                sensor = replace(sensor, remaining=max(0.0, left))
        except InputError as error:
            raise InputError(f"{site.place}: {error}") from None
        places[name] = site.place
        sensors.append(sensor)
    return sensors


def _stated_remaining(site: Site, capacity: float) -> float:
    if site.demand is not None:
        return capacity - checked_number("demand", site.demand, least=0, most=capacity)
    return capacity * (site.remaining_share or 0.0) if site.remaining is None else site.remaining


def _given_remaining(text: str, options: ReadOptions, tell: Tell) -> Callable[[Site, float], float]:
    ends = [quantity("remaining", end) for end in split_range(text)]
    units = [unit for _, unit in ends if unit] or [Unit()]
    is_share, seed = units[0].kind == "share", options.seed
    if len(ends) > 2 or is_share != (units[-1].kind == "share"):
        raise InputError(f"--remaining must be one value or LOW:HIGH, not {text!r:.40}")
    values = [n * options.own_units.factor(unit or units[0], "--remaining") for n, unit in ends]
    low, high = checked_number("--remaining", values[0], least=0), values[-1]
    if high < low:
        raise InputError(f"--remaining {text} must give the lower end first")
    drawn = f"drawn evenly from {text} with seed {seed}" if high > low else f"= {text}"
    tell(f"remaining {drawn} for every sensor")
    rng = Random(checked_count("seed", seed, least=0))

    def draw(_: Site, capacity: float) -> float:
        scale = capacity / 100 if is_share else 1.0
        if high * scale > capacity * (1 + 1e-12):
            raise InputError(f"--remaining {text} is above the capacity of {capacity:g}")
        return min(capacity, scale * (low + (high - low) * rng.random()))

    return draw
