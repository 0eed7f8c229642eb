"""The master problem's LP over the columns found so far. No bound trusts its value."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import NO_ROUTES, Routes
from ceem_mc.models.routes.cuts.rows import BRANCH, SUBSET_ROW, Cuts
from ceem_mc.models.routes.duals import Duals
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.work import Work
from ceem_mc.models.solver.arrays import GrowingLP
from ceem_mc.models.solver.blocks import Blocks
from ceem_mc.problem.added.rows import SPEND
from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Bools, Floats

# In typical legs. A dearer column is as good as barred, and its true cost would trouble the LP.
_DEAREST = 1e7


@dataclass(frozen=True)
class Solution:
    """`duals` has the sensors', the stations', the user's rows' and then the cuts'."""

    value: float
    duals: Floats
    weights: Floats
    reduced: Floats
    uses_artificials: bool


def incidence(fleet: Fleet, routes: Routes) -> sparse.sparray:
    """How often each route visits each sensor, which station it has, and its part in added rows."""
    sensors, each = fleet.scaled.sensors, np.arange(len(routes))
    places = np.append(routes.stops, sensors + routes.station), np.append(routes.owner, each)
    shape = sensors + len(fleet.stations), len(routes)
    ours = sparse.csc_array((np.ones(len(places[0])), places), shape)
    if not fleet.rows.count:
        return ours
    return sparse.vstack([ours, sparse.csc_array(fleet.in_rows(routes)[: fleet.rows.count])])


def withholding(fleet: Fleet, form: LinearForm) -> tuple[Floats, sparse.sparray]:
    """The costs and columns of what stations hold back of their best spend, for a user's rows."""
    rows, before = fleet.rows, fleet.scaled.sensors + len(fleet.stations)
    ours, own = np.split(rows.on_total(SPEND)[:, rows.withholding], [rows.count])
    return form.reward + own.sum(axis=0), sparse.csc_array(np.pad(-ours, ((before, 0), (0, 0))))


def row_limits(fleet: Fleet, required: Bools) -> tuple[Floats, Floats]:
    """A sensor is visited at most once, and a station sends out at most its chargers."""
    upper = np.append(np.ones(len(required)), fleet.sizes)
    exact, sides = np.append(required, fleet.must_work), fleet.rows.side[: fleet.rows.count]
    return np.append(np.where(exact, upper, -np.inf), sides), np.append(upper, sides + np.inf)


class MasterLP:
    """Cuts follow the named rows. Routes follow the artificial columns, which keep it feasible."""

    def __init__(self, fleet: Fleet, region: Region, form: LinearForm, leg: float) -> None:
        sensors = fleet.scaled.sensors
        self.fleet, self.region, self.form, self.leg = fleet, region, form, leg
        self.routes, self.cuts = NO_ROUTES, Cuts.none(sensors)
        self.rows = Blocks(sensor=sensors, station=len(fleet.stations), added=fleet.rows.count)
        costs, withheld = withholding(fleet, form)
        self._columns = Blocks(
            artificial=self.rows.size,
            cut_artificial=1,
            above=sensors,
            below=sensors,
            withheld=len(costs),
        )
        self._ordered = fleet.scaled.is_ordered
        self._known: set[tuple[int, bytes]] = set()
        self._only_columns_added, self._artificial_cost = False, 3.0 * sensors
        self._lp = GrowingLP(simplex_dual_edge_weight_strategy=1)
        no_columns = sparse.csr_array((self.rows.size, 0))
        self._lp.add_rows(*row_limits(fleet, region.required), no_columns)
        at_sensors = sparse.eye_array(self.rows.size, sensors)
        columns = self._columns.side_by_side(
            artificial=sparse.eye_array(self.rows.size),
            above=at_sensors,
            below=-at_sensors,
            withheld=withheld,
        )
        self._artificials = np.arange(self.rows.size + 1)
        upper = self._columns.vector(np.inf, above=0, below=0, withheld=fleet.most_spend)
        costs = self._columns.vector(self._artificial_cost, withheld=costs / leg)
        self._lp.add_columns(costs, 0, upper, columns)

    def _costs(self, routes: Routes) -> Floats:
        costs = self.fleet.costs(routes, self.form) / self.leg
        return np.asarray(np.clip(costs, -_DEAREST, _DEAREST))

    def add(self, routes: Routes) -> int:
        """Add the routes that are new, and return how many."""
        keys = routes.keys(ordered=self._ordered)
        new = {key: place for place, key in enumerate(keys) if key not in self._known}
        if new:
            routes = routes[np.array(list(new.values()))]
            on_cuts = sparse.csc_array(self.cuts.coefficients(routes))
            matrix = sparse.vstack([incidence(self.fleet, routes), on_cuts], format="csc")
            self._lp.add_columns(self._costs(routes), 0, np.inf, matrix)
            self._known.update(new)
            self.routes = Routes.joined([self.routes, routes])
        return len(new)

    def keep_routes(self, kept: Bools) -> None:
        if not kept.all():
            self._lp.delete_columns(self._columns.size + np.flatnonzero(~kept))
            self._known.difference_update(self.routes[~kept].keys(ordered=self._ordered))
            self.routes = self.routes[kept]

    def add_cuts(self, cuts: Cuts) -> None:
        if len(cuts):
            artificials = np.outer(cuts.kind != SUBSET_ROW, self._columns.vector(cut_artificial=1))
            matrix = np.hstack([artificials, cuts.coefficients(self.routes)])
            self._lp.add_rows(cuts.side, np.inf, sparse.csr_array(matrix))
            self.cuts, self._only_columns_added = self.cuts.joined([cuts]), False

    def keep_cuts(self, kept: Bools) -> None:
        self._lp.delete_rows(self.rows.size + np.flatnonzero(~kept))
        self.cuts = self.cuts[kept]

    def slack_cuts(self) -> Bools:
        slack = self._lp.row_values()[self.rows.rest] - self.cuts.side
        return np.asarray((slack > 1e-6) & (self.cuts.kind != BRANCH))

    def set_form(self, form: LinearForm) -> None:
        self.form, withheld = form, withholding(self.fleet, form)[0]
        costs = np.append(withheld / self.leg, self._costs(self.routes))
        self._lp.set_costs(self._columns.index("withheld") + np.arange(len(costs)), costs)

    def raise_artificials(self) -> bool:
        """False if they are as dear as they can be."""
        if self._artificial_cost >= _DEAREST:
            return False
        self._artificial_cost *= 30
        self._lp.set_costs(self._artificials, self._artificial_cost)
        return True

    def hold_duals(self, centre: Floats, width: float, strength: float) -> None:
        """A sensor's dual then pays to be more than `width` legs from the centre, as its row may
        be missed by up to `strength` (du Merle et al., 1999).
        """
        own = centre[self.rows["sensor"]] / self.leg
        box = len(self._artificials) + np.arange(2 * len(own))
        self._lp.set_costs(box, np.clip(np.append(own, -own) + width, -_DEAREST, _DEAREST))
        self._lp.set_upper(box, strength)

    def value_with(
        self, region: Region, cuts: Cuts, iterations: int, deadline: Deadline, work: Work
    ) -> float:
        """About what the LP would rise to in a part of its region. It is then put back."""
        count, basis = len(self.cuts), self._lp.basis()
        barred = self._columns.size + np.flatnonzero(~region.admits(self.routes))
        self._lp.set_row_limits(*row_limits(self.fleet, region.required))
        self._lp.set_upper(barred, 0.0)
        self.add_cuts(cuts)
        value = self._lp.value_after(iterations, deadline)
        work.add_simplex(self._lp.iterations, self._lp.rows)
        self.keep_cuts(np.arange(len(self.cuts)) < count)
        self._lp.set_row_limits(*row_limits(self.fleet, self.region.required))
        self._lp.set_upper(barred, np.inf)
        self._lp.restore(basis)
        return self._in_form(value)

    def _in_form(self, value: float) -> float:
        fleet, own = self.fleet, self.fleet.rows.side[self.fleet.rows.count :].sum()
        return float(value * self.leg + self.form.prize * fleet.scaled.threatened.sum() + own)

    def solve(self, deadline: Deadline, work: Work) -> Solution | None:
        answer = self._lp.solve(deadline, primal=self._only_columns_added)
        self._only_columns_added = True
        work.add_simplex(self._lp.iterations, self._lp.rows)
        if answer.status != "optimal" or answer.values is None or answer.duals is None:
            return None
        if not np.isfinite([answer.bound, *answer.duals]).all():
            return None
        return Solution(
            self._in_form(answer.bound),
            answer.duals * self.leg,
            answer.values[self._columns.rest],
            self._lp.reduced_costs()[self._columns.rest] * self.leg,
            bool(answer.values[self._artificials].max() > 1e-7),
        )

    def duals(self, values: Floats) -> Duals:
        """From a value for each row."""
        values = np.delete(values, self.rows["station"])
        return Duals.of(self.fleet, self.form, self.region.required, self.cuts, values)
