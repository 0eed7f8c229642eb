"""Enough vehicles for a routing file that does not limit their number."""

import math

import numpy as np

from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.survey import Survey
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Timing
from ceem_mc.problem.distances import Matrix

# Trying routes takes time in the square of this.
_MOST_CUSTOMERS_TRIED = 20_000


def ample_fleet(survey: Survey, options: ReadOptions, tell: Tell, *, is_open: bool) -> int:
    """Two routes from one depot could be joined if each took at most half of the load and the time.

    So some shortest plan has at most one such. Each other takes over half of either, and in all it
    takes no more time than any plan does. Open routes may be longer once they are joined.
    """
    halves = 2 * sum(site.demand or 0.0 for site in survey.sensors) / survey.stated["e_max"]
    halves += len(survey.sensors) * is_open
    keys = {key: v for key, v in (survey.timing | options.timing).items() if key != "objective"}
    if (timing := Timing.of(keys)).period:
        halves += 2 * _nearest_neighbour_seconds(survey, timing, timing.period) / timing.period
    vehicles = min(len(survey.sensors), math.floor(halves) + 1) * len(survey.stations)
    tell(
        f"the fleet has no limit, so assumed {vehicles} vehicles, enough for the optimum; "
        "--chargers sets it"
    )
    return vehicles


def _nearest_neighbour_seconds(survey: Survey, timing: Timing, period: float) -> float:
    """Of all routes from the first depot, if each goes on to the nearest customer that fits."""
    if (depot := len(survey.sensors)) > _MOST_CUSTOMERS_TRIED:
        raise InputError("limits the routes' duration but not their number; give --chargers")
    points = np.array([(s.x, s.y, s.z or 0.0) for s in (*survey.sensors, survey.stations[0])])
    demand = np.array([site.demand for site in survey.sensors])
    stay = np.array([timing.service if s.service is None else s.service for s in survey.sensors])
    stay = stay + demand / (timing.power or math.inf)

    def seconds(site: int, *, back: bool = False) -> Matrix:
        if survey.distances is None:
            legs = np.linalg.norm(points - points[site], axis=1)
        else:
            legs = survey.distances[:, site] if back else survey.distances[site]
        return np.asarray(legs[:depot] / timing.speed)

    home, waiting, total = seconds(depot, back=True), np.ones(depot, dtype=bool), 0.0
    while waiting.any():
        site, now, load = depot, 0.0, survey.stated["e_max"]
        while True:
            leg = seconds(site)
            fits = waiting & (demand <= load) & (now + leg + stay + home <= period)
            if not fits.any():
                break
            site = int(np.where(fits, leg, np.inf).argmin())
            now, load, waiting[site] = now + leg[site] + stay[site], load - demand[site], False
        if site == depot:
            return total + period * int(waiting.sum())
        total += now + float(home[site])
    return total
