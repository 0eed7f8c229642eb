"""Vehicle routing as a special case.

With alpha = 1, theta = 0, and e_max = e_low = every capacity = the vehicle's, a sensor that lacks
its demand must get exactly that. The best plan is then the shortest.
"""

from collections.abc import Iterable

from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.survey import Site, Survey, Vehicle
from ceem_mc.ground.errors import InputError, checked_number


def routing_survey(
    customers: list[Site], depots: list[Site], capacity: float, vehicles: int | None
) -> Survey:
    """`vehicles` is None if the file sets no limit."""
    checked_number("the vehicles' capacity", capacity, above=0)
    for site in customers:
        site.capacity = capacity
    stated = {"e_max": capacity, "e_low": capacity, "alpha": 1.0, "beta": 1.0, "theta": 0.0}
    return Survey(customers, depots, stated=stated, fleet=vehicles)


def mixed_fleet_survey(customers: list[Site], depots: list[Site], fleet: list[Vehicle]) -> Survey:
    """The sensors hold what the largest vehicle does. Its costs are the objective's value."""
    largest = max(vehicle.own["e_max"] for vehicle in fleet)
    survey = routing_survey(customers, depots, largest, None)
    survey.vehicles, survey.timing = fleet, {"objective": "travel"}
    return survey


def check_limits(limits: Iterable[str], options: ReadOptions, tell: Tell) -> None:
    if not (named := " and ".join(limits)):
        return
    if not options.ignore_limits:
        raise InputError(
            f"has {named}, which the model lacks; --ignore-limits reads it without, as an easier "
            "problem whose optimum may be below the published one"
        )
    tell(f"ignored {named}, so the published optimum does not apply")


def add_durations(survey: Survey, period: float, options: ReadOptions, tell: Tell) -> None:
    """A limit on each route's duration, 0 for none, is the period at speed 1.

    A service time that all customers share is the timing's. Otherwise each keeps its own.
    """
    checked_number("the limit on a route's duration", period, least=0)
    if period and options.ignore_limits:
        tell(f"ignored the routes' limit of {period:g}, so the published optimum does not apply")
    elif period:
        survey.timing |= {"speed": 1.0, "period": period}
        tell(f"the limit of {period:g} on each route's duration is the period, at speed 1")
    services = {site.service or 0.0 for site in survey.sensors}
    is_timed = "period" in survey.timing or options.adds_time
    if is_timed and any(site.service for site in survey.stations):
        check_limits(["a service time at a depot"], options, tell)
    if is_timed and len(services) == 1:
        survey.timing |= {"service": max(services)} if any(services) else {}
    elif any(services) and (is_timed or not options.ignore_limits):
        return
    for site in survey.sensors:
        site.service = None
