"""Vehicle routing as a special case.

With alpha = 1, theta = 0, and e_max = e_low = every capacity = the vehicle's, a sensor that lacks
its demand must get exactly that. The best plan is then the shortest.
"""

from collections.abc import Iterable

from ceem_mc.formats.bytes.limits import check_size, count_rows
from ceem_mc.formats.cells.numerals import parse_number
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.ground.errors import InputError, checked_count, checked_number
from ceem_mc.problem.instance import MAX_CHARGERS


def routing_survey(
    customers: list[Site], depots: list[Site], capacity: float, vehicles: int, tell: Tell
) -> Survey:
    checked_number("the vehicles' capacity", capacity, above=0)
    check_vehicles(vehicles)
    for site in customers:
        site.capacity = capacity
    tell(
        f"vehicle routing: each customer is a sensor that must get its demand, and each of "
        f"{vehicles} vehicles a charger of {capacity:g} that may stay home"
    )
    stated = {"e_max": capacity, "e_low": capacity, "alpha": 1.0, "beta": 1.0, "theta": 0.0}
    return Survey(customers, depots, stated=stated, fleet=vehicles)


def check_vehicles(count: int) -> None:
    checked_count("the number of vehicles", count, most=MAX_CHARGERS)


def check_limits(limits: Iterable[str], options: ReadOptions, tell: Tell) -> None:
    if not (named := " and ".join(limits)):
        return
    if not options.ignore_limits:
        raise InputError(
            f"has {named}, which the model lacks; --ignore-limits reads it without, as an easier "
            "problem whose optimum may be below the published one"
        )
    tell(f"ignored {named}, so the published optimum does not apply")


def numbered_rows(text: str) -> list[tuple[int, list[str]]]:
    check_size(count_rows(r"\S.*", text))
    return [(n, words) for n, line in enumerate(text.split("\n"), 1) if (words := line.split())]


def customer(number: int, words: list[str], demand_at: int) -> Site:
    with located(f"row {number}"):
        if len(words) <= demand_at:
            raise InputError("has too few numbers; is the file truncated?")
        x, y = parse_number("x", words[1]), parse_number("y", words[2])
        demand = parse_number("demand", words[demand_at])
    return Site(f"row {number}", words[0], x, y, demand=demand)
