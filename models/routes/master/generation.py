"""Column generation: solve the master LP over all routes without enumerating them."""

import math

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts.rows import Cuts
from ceem_mc.models.routes.duals import Duals, Witness
from ceem_mc.models.routes.master.lp import MasterLP, Solution
from ceem_mc.models.routes.pricing.pricer import Priced, Pricer
from ceem_mc.models.routes.tuning import Beam
from ceem_mc.problem.scaled import Bools, Floats

# A box follows the centre after so many rounds. More routes for each station would slow its LP.
_BOX_ROUNDS, _ROUTES_IN_BOX = 4, 4


class Generator:
    """Prices at a mix of the LP's duals and the best so far, the `centre` (Wentges, 1997).

    While it `is_boxed`, the LP's own duals are also held near the centre. The LP then converges in
    a fraction of the rounds, but its solution misses some rows a little.

    With a `pool` of all useful routes, it looks through that and needs no labelling. The
    `witness` has the best bound so far, and `estimate` is the centre's, by the routes found.
    """

    def __init__(
        self, master: MasterLP, pricer: Pricer, centre: Floats, pool: Routes | None
    ) -> None:
        self.master, self.pricer, self.centre, self.pool = master, pricer, centre, pool
        self.tuning, self.work = pricer.tuning, pricer.work
        self.witness: Witness | None = None
        self.estimate, self.has_converged = -math.inf, False
        self.is_boxed = pool is None and master.fleet.scaled.sensors > pricer.tuning.large
        self._rounds = self._box_moves_at = 0

    @property
    def bound(self) -> float:
        return self.witness.bound if self.witness else -math.inf

    def price(self, values: Floats, beam: Beam | None, deadline: Deadline) -> Routes:
        """Exactly, if there is no beam. These duals become the centre if they are better."""
        duals = self.master.duals(values)
        if self.pool is None:
            priced = self._label(duals, beam, deadline)
        else:
            priced = self._look_through(duals, self.pool)
        if (witness := Witness(duals, priced.lowest)).bound > self.bound:
            self.witness = witness
        if (estimate := duals.estimate(priced.found)) > self.estimate and not deadline.expired:
            self.centre, self.estimate = values, estimate
        self._rounds += 1
        return priced.routes

    def _label(self, duals: Duals, beam: Beam | None, deadline: Deadline) -> Priced:
        region, known = self.master.region, duals.cheapest(self.master.routes)
        if beam:
            return self.pricer.price(duals, region, beam, known, deadline)
        # The better the routes to beat, the more the completion bounds rule out.
        first = self.pricer.price(duals, region, self.pricer.careful, known, deadline)
        rest = self.pricer.price(duals, region, None, first.found, deadline)
        return rest._replace(routes=Routes.joined([rest.routes, first.routes]))

    def _look_through(self, duals: Duals, pool: Routes) -> Priced:
        with self.work.stopwatch.on("pool"):
            costs = duals.costs(pool)
            cheapest = duals.cheapest(pool, costs)
            excess, count = costs - cheapest[pool.station], self.tuning.routes_from_pool
            count *= len(cheapest)
            best = np.argpartition(excess, count)[:count] if len(pool) > count else excess < np.inf
        self.work.add(1e-8 * len(pool.stops))
        return Priced(pool[best], cheapest, cheapest)

    def centre_with(self, kept_cuts: Bools, new_cuts: Cuts) -> Floats:
        """A new cut takes the dual of any old one on the same row."""
        own, of_cuts = np.split(self.centre, [self.master.rows.size])
        inherited = new_cuts.same_rows(self.master.cuts) @ of_cuts
        return np.concatenate([own, of_cuts[kept_cuts], inherited])

    def change_cuts(self, kept: Bools, new: Cuts) -> None:
        self.centre = self.centre_with(kept, new)
        self.master.keep_cuts(kept)
        self.master.add_cuts(new)

    def restart(self, beam: Beam | None, deadline: Deadline) -> None:
        """Value the centre afresh, as the master or the beam has changed.

        A slight gain by circling among rescues adds up to a far lower bound, and rounds of columns
        rule such paths out only one at a time. So lower duals for all rescues are tried as well.
        """
        self.estimate, values = -math.inf, self.centre
        for _ in range(3):
            self.master.add(found := self.price(values, beam, deadline))
            if values is not self.centre or not (gain := self._gain_by_circling(found)):
                return
            values = values.copy()
            values[self.master.rows["sensor"]] -= 1.2 * gain * self.master.region.required

    def _gain_by_circling(self, found: Routes) -> float:
        """The most that a stop gains a path that is full, and goes round and round the rescues."""
        master, sensors = self.master, self.master.fleet.scaled.sensors
        if not len(endless := found[found.sizes > sensors]):
            return 0.0
        duals = master.duals(self.centre)
        others = duals.cheapest(master.routes[master.routes.sizes <= sensors])
        gains = (others[endless.station] - duals.costs(endless)) / endless.sizes
        return float(gains.max(where=np.isfinite(gains), initial=0.0))

    def converge(
        self, beam: Beam | None, cutoff: float, slack: float, deadline: Deadline, rounds: float
    ) -> Solution | None:
        """After a restart: until the estimate reaches the cutoff, or trails the LP by `slack` of
        the LP's gap. None if the LP was left unsolved.
        """
        master, tuning, last_round = self.master, self.tuning, self._rounds + rounds
        smoothing = tuning.smoothing if self.pool is None else tuning.smoothing_in_pool
        smoothing = tuning.smoothing_in_box if self.is_boxed else smoothing
        # A column that gains less would not enter the LP.
        tolerance = 2e-7 * master.leg
        while solution := self.solve(deadline):
            enough = max(slack * (cutoff - solution.value) if slack else 0.0, 1e-3 * tolerance)
            target = min(cutoff, solution.value - enough)
            self.has_converged = self.estimate >= target
            if self.has_converged or self._rounds >= last_round:
                return solution
            self.pricer.note_routes(master.routes[solution.weights > 1e-6])
            self._thin_out(solution)
            own, stations = master.duals(solution.duals), solution.duals[master.rows["station"]]
            before, stations = self.estimate, stations + own.at_home
            # A mix that finds no column is still a better centre. The next one is nearer the LP's.
            for mix in (smoothing, smoothing**3, smoothing**8, 0.0):
                found = self.price(mix * self.centre + (1 - mix) * solution.duals, beam, deadline)
                found = _first_of_each_station(found) if self.is_boxed else found
                if master.add(found[own.costs(found) - stations[found.station] < -tolerance]):
                    break
                if self.is_boxed and self.estimate > before + tolerance:
                    break
                if self.estimate >= target or mix == 0:
                    self.has_converged = True
                    return self.solve(deadline)
                if self._rounds >= last_round:
                    break
        return None

    def unbox(self) -> bool:
        """False if it was not boxed."""
        was_boxed, self.is_boxed = self.is_boxed, False
        self.master.hold_duals(self.centre, 0.0, 0.0)
        return was_boxed

    def solve(self, deadline: Deadline) -> Solution | None:
        with self.work.stopwatch.on("master"):
            if self.is_boxed and self._rounds >= self._box_moves_at:
                self._box_moves_at = self._rounds + _BOX_ROUNDS
                self.master.hold_duals(self.centre, self.tuning.box_width, self.tuning.box_strength)
            return self.master.solve(deadline, self.work)

    def columns_to_keep(self, solution: Solution) -> int:
        return 2 * len(solution.duals) + self.tuning.spare_columns

    def _thin_out(self, solution: Solution) -> None:
        wanted, master = self.columns_to_keep(solution), self.master
        if len(solution.reduced) > (1.2 if self.is_boxed else 2) * wanted:
            dearest = max(np.partition(solution.reduced, wanted)[wanted], 1e-6 * master.leg)
            master.keep_routes(solution.reduced <= dearest)


def _first_of_each_station(found: Routes) -> Routes:
    """Pricing lists each station's routes from the cheapest on."""
    earlier = np.tril(found.station[:, None] == found.station, -1).sum(axis=1)
    return found[earlier < _ROUTES_IN_BOX]


def first_duals(master: MasterLP, share: float = 1.0) -> Floats:
    """Each sensor is priced at its two shortest legs, less this share of what charging it is worth.

    In a star it is priced at its second nearest station. At its nearest, all subsets would tie.
    """
    fleet, scaled, form = master.fleet, master.fleet.scaled, master.form
    worth = share * (form.reward * scaled.most + form.prize * scaled.threatened)
    at_stop = form.travel * fleet.at_stop
    apart = fleet.between + np.diag(np.full(scaled.sensors, np.inf))
    legs = np.sort(np.vstack([apart, fleet.out, fleet.home]), axis=0)[:2].mean(axis=0)
    second = np.sort(np.vstack([at_stop, at_stop.max() + worth * scaled.star]), axis=0)[1]
    # A leg with no way says nothing of a sensor's worth.
    travel = np.minimum(form.travel * legs + second, 2 * scaled.metric.diameter + worth)
    return np.append(master.rows.vector(sensor=travel - worth), np.zeros(len(master.cuts)))
