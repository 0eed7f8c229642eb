"""Column generation: solve the master LP over all routes without enumerating them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts.rows import Cuts
from ceem_mc.models.routes.duals import Certificate, Duals
from ceem_mc.models.routes.master.lp import MasterLP, Solution
from ceem_mc.models.routes.pricing.pricer import Effort, Priced, Pricer
from ceem_mc.problem.scaled import Bools, Floats


class Generator:
    """Prices at a mix of the LP's duals and the best so far, the `centre` (Wentges, 1997).

    While it `is_boxed`, the LP's own duals are also held near the centre. The LP then converges in
    a fraction of the rounds, but its solution misses some rows a little.

    With a `pool` of all useful routes, it looks through that and needs no labelling. The
    `certificate` has the best bound so far, and `estimate` is what the routes found suggest.

    Heuristic pricing draws the centre to duals at which it misses routes. So the last centre that
    exact pricing chose is kept as the `anchor`.
    """

    def __init__(
        self,
        master: MasterLP,
        pricer: Pricer,
        centre: Floats,
        pool: Routes | None,
        anchor: Floats | None = None,
    ) -> None:
        self.master, self.pricer, self.centre, self.pool = master, pricer, centre, pool
        self.anchor, self._estimate_at_anchor = anchor, math.inf
        self.tuning = pricer.tuning
        self.certificate: Certificate | None = None
        self.estimate = -math.inf
        self.rounds = self._box_moves_at = 0
        self.is_boxed = False
        # The seconds that one exact pricing may take, and whether the last one was cut off.
        self.patience, self.was_cut_off = math.inf, False

    @property
    def bound(self) -> float:
        return self.certificate.bound if self.certificate else -math.inf

    def price(self, values: Floats, effort: Effort, deadline: Deadline) -> Priced:
        duals = self.master.duals(values)
        if self.pool is None:
            priced = self._label(duals, effort, deadline)
        else:
            with self.pricer.stopwatch.on("pool"):
                priced = _look_through(duals, self.pool, self.tuning.routes_from_pool)
        if (certificate := Certificate(duals, priced.lowest)).bound > self.bound:
            self.certificate = certificate
        is_whole = not (deadline.expired or (effort is Effort.EXACT and self.was_cut_off))
        if (estimate := duals.estimate(priced.found)) > self.estimate and is_whole:
            self.centre, self.estimate = values, estimate
        self.rounds += 1
        return priced

    def _label(self, duals: Duals, effort: Effort, deadline: Deadline) -> Priced:
        routes, region = self.master.routes, self.master.region
        known = _cheapest(duals, routes[region.admits(routes)])[1]
        if effort is not Effort.EXACT:
            return self.pricer.price(duals, region, effort, known, deadline)
        # The better the routes to beat, the more the completion bounds rule out.
        first = self.pricer.price(
            duals, region, Effort.QUICK if self.is_boxed else Effort.CAREFUL, known, deadline
        )
        patient = deadline.part(at_most=self.patience)
        rest = self.pricer.price(duals, region, effort, first.found, patient)
        self.was_cut_off = patient.expired
        return replace(rest, routes=Routes.joined([rest.routes, first.routes]))

    def centres_with(self, kept_cuts: Bools, new_cuts: Cuts) -> tuple[Floats, Floats | None]:
        """The centre and the anchor. A new cut takes the dual of any old one on the same row."""
        heirs = new_cuts.same_rows(self.master.cuts)

        def moved(values: Floats) -> Floats:
            own, of_cuts = np.split(values, [self.master.rows.size])
            return np.concatenate([own, of_cuts[kept_cuts], heirs @ of_cuts])

        return moved(self.centre), None if self.anchor is None else moved(self.anchor)

    def return_to_anchor(self, deadline: Deadline) -> None:
        """If exact pricing has just found the centre to be worse."""
        if self.anchor is not None and self.estimate < self._estimate_at_anchor:
            self.master.add(self.price(self.anchor, Effort.EXACT, deadline).routes)
            self._estimate_at_anchor = -math.inf

    def move_anchor(self) -> None:
        """After exact pricing."""
        if self.anchor is None or self.estimate > self._estimate_at_anchor:
            self.anchor, self._estimate_at_anchor = self.centre, self.estimate

    def restart(self, effort: Effort, deadline: Deadline) -> None:
        """Value the centre afresh, as the master or the effort has changed."""
        self.estimate, values = -math.inf, self.centre
        for _ in range(1 + self.tuning.dampings * self.is_boxed):
            found = self.price(values, effort, deadline).routes
            self.master.add(found)
            if values is not self.centre or not (gain := self._gain_by_circling(found)):
                return
            # Quick pricing misses such paths. They leave the bound far too low, and rounds of
            # columns rule them out only one at a time.
            lowered = self.tuning.damping * gain * self.master.region.required
            values = values.copy()
            values[self.master.rows["sensor"]] -= lowered

    def _gain_by_circling(self, found: Routes) -> float:
        """The most that a stop gains a path that is full, and goes round and round the rescues."""
        master, sensors = self.master, self.master.fleet.scaled.sensors
        if not len(endless := found[found.sizes > sensors]):
            return 0.0
        duals = master.duals(self.centre)
        others = _cheapest(duals, master.routes[master.routes.sizes <= sensors])[1]
        gains = (others[endless.station] - duals.costs(endless)) / endless.sizes
        return float(gains.max(where=np.isfinite(gains), initial=0.0))

    def converge(
        self,
        effort: Effort,
        cutoff: float,
        slack: float,
        deadline: Deadline,
        rounds: float = math.inf,
        *,
        restart: bool = True,
        until: Callable[[], bool] = lambda: False,
    ) -> Solution | None:
        """Until the estimate reaches the cutoff, or trails the LP by `slack` of the LP's gap."""
        master, last_round = self.master, self.rounds + rounds
        if restart:
            self.restart(effort, deadline)
        smoothing = self.tuning.smoothing if self.pool is None else self.tuning.smoothing_in_pool
        smoothing = self.tuning.smoothing_in_box if self.is_boxed else smoothing
        # A column that gains less would not enter the LP.
        tolerance = 2e-7 * master.leg
        while solution := self._solve(deadline):
            enough = max(slack * (cutoff - solution.value) if slack else 0.0, 1e-3 * tolerance)
            target = min(cutoff, solution.value - enough)
            if self.estimate >= target or self.rounds >= last_round or until():
                return solution
            self.pricer.note_routes(master.routes[solution.weights > 1e-6])
            if not master.on_trial:
                self._thin_out(solution)
            own, stations = master.duals(solution.duals), solution.duals[master.rows["station"]]
            before = self.estimate
            # A mix that finds no column is still a better centre. The next one is nearer the LP's.
            for mix in (smoothing, smoothing**3, smoothing**8, 0.0):
                values = mix * self.centre + (1 - mix) * solution.duals
                found = self.price(values, effort, deadline).routes
                found = found[self._among_cheapest(found)] if self.is_boxed else found
                if master.add(found[own.costs(found) - stations[found.station] < -tolerance]):
                    break
                if self.is_boxed and self.estimate > before + tolerance:
                    break
                if self.estimate >= target or mix == 0:
                    return self._solve(deadline)
        return None

    def _among_cheapest(self, found: Routes) -> Bools:
        """Pricing lists each station's routes from the cheapest on. Many would slow the LP."""
        earlier = np.tril(found.station[:, None] == found.station, -1).sum(axis=1)
        return np.asarray(earlier < self.tuning.routes_in_box)

    def unbox(self) -> bool:
        """False if it was not boxed."""
        if not self.is_boxed:
            return False
        self.is_boxed = False
        self.master.hold_duals(self.centre, 0.0, 0.0)
        return True

    def _solve(self, deadline: Deadline) -> Solution | None:
        with self.pricer.stopwatch.on("master"):
            if self.is_boxed and self.rounds >= self._box_moves_at:
                self._box_moves_at = self.rounds + self.tuning.box_rounds
                self.master.hold_duals(self.centre, self.tuning.box_width, self.tuning.box_strength)
            return self.master.solve(deadline)

    def columns_to_keep(self, solution: Solution) -> int:
        return 2 * len(solution.duals) + self.tuning.spare_columns

    def _thin_out(self, solution: Solution) -> None:
        wanted = self.columns_to_keep(solution)
        if len(solution.reduced) > (1.2 if self.is_boxed else 2) * wanted:
            dearest = max(np.partition(solution.reduced, wanted)[wanted], 1e-6 * self.master.leg)
            self.master.keep_routes(solution.reduced <= dearest)


def _cheapest(duals: Duals, routes: Routes) -> tuple[Floats, Floats]:
    """Each route's cost, and each station's least."""
    costs, cheapest = duals.costs(routes), np.full(len(duals.fleet.stations), math.inf)
    np.minimum.at(cheapest, routes.station, costs)
    return costs, cheapest


def _look_through(duals: Duals, pool: Routes, routes_a_station: int) -> Priced:
    costs, cheapest = _cheapest(duals, pool)
    excess, count = costs - cheapest[pool.station], routes_a_station * len(cheapest)
    best = np.argpartition(excess, count)[:count] if len(pool) > count else np.arange(len(pool))
    return Priced(pool[best], cheapest, cheapest)


def first_duals(master: MasterLP, share: float = 1.0) -> Floats:
    """Each sensor is priced at its two shortest legs, less this share of what charging it is worth.

    In a star it is priced at its second nearest station. At its nearest, all subsets would tie.
    """
    fleet, scaled, form = master.fleet, master.fleet.scaled, master.form
    worth, at_stop = (
        share * (form.reward * scaled.most + form.prize * scaled.threatened),
        form.travel * fleet.at_stop,
    )
    apart = fleet.between + np.diag(np.full(scaled.sensors, np.inf))
    legs = np.sort(np.vstack([apart, fleet.out, fleet.home]), axis=0)[:2].mean(axis=0)
    second = np.sort(np.vstack([at_stop, at_stop.max() + worth * scaled.star]), axis=0)[1]
    # A leg with no way says nothing of a sensor's worth.
    travel = np.minimum(form.travel * legs + second, 2 * scaled.metric.diameter + worth)
    return np.append(master.rows.vector(sensor=travel - worth), np.zeros(len(master.cuts)))
