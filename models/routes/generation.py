"""Column generation: solve the master LP over all routes without listing them."""

import math
from dataclasses import dataclass

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.routes.columns import Columns, Fleet
from ceem_mc.models.routes.pricing import Effort, Pricer
from ceem_mc.models.routes.relaxation import Duals, MasterLP, with_idle
from ceem_mc.problem.scaled import Floats

# Each is tried only when the one before finds nothing and proves nothing.
EFFORTS = (Effort(4, 96, 200), Effort(7, 256, 3_000), Effort(8, 512, 60_000), Effort(9, 512, 10**6))
COLUMNS_PER_STATION = 40
# The weight of the best duals so far, which steadies the LP's wild early ones.
SMOOTHING = 0.6


@dataclass(frozen=True)
class Certificate:
    """No plan has moving − price × charging below `bound`; no choice costs below `cheapest`."""

    prizes: Floats
    cheapest: Floats
    bound: float


def generate_columns(
    bracket: Bracket, fleet: Fleet, price: float, ceiling: float, deadline: Deadline
) -> tuple[Certificate, Columns]:
    """Run until the LP is solved, its bound passes `ceiling`, or effort or time runs out."""
    master = MasterLP(fleet, price)
    if paths := bracket.paths:
        master.add(fleet.columns_of(paths))
    stations = range(len(fleet.stations))
    best = Certificate(np.zeros(fleet.scaled.sensors), np.full(len(stations), -math.inf), -math.inf)
    for effort in EFFORTS:
        pricer, smoothing = Pricer(fleet, effort), SMOOTHING
        while duals := master.solve(deadline):
            tolerance = 1e-9 * (np.abs(duals.prizes).sum() + np.abs(master.station_duals).sum())
            if best.bound >= min(ceiling, master.value - 10 * tolerance) or bracket.closed:
                return best, master.columns
            prizes = smoothing * best.prizes + (1 - smoothing) * duals.prizes
            limits = master.station_duals if smoothing == 0 else np.full(len(stations), math.inf)
            listings = [
                pricer.routes(
                    station, prizes, price, limits[station], COLUMNS_PER_STATION, deadline
                )
                for station in stations
            ]
            cheapest = with_idle(fleet, np.array([listing.lowest for listing in listings]))
            if deadline.expired:
                return best, master.columns
            bound = Duals(prizes, duals.triples, duals.tolls).bound(fleet, cheapest)
            if bound > best.bound:
                best = Certificate(prizes, cheapest, bound)
                bracket.certify(price, min(bound, ceiling))
            found = np.concatenate([listing.columns for listing in listings])
            reduced = duals.costs(found, price) - master.station_duals[found["station"]]
            if master.add(found[reduced < -tolerance]):
                continue
            if smoothing == 0:
                break
            smoothing = 0.0
    return best, master.columns
