"""Sort a user's rows by how solvers take them: as data, as rows over routes, or not at all.

Data is a sensor's amounts and who may visit it, a charger's range, budget, floor or period, and
stops and arcs that are barred. What is *hard* is left out, so the rest is a relaxation.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ceem_mc.problem.added.features import Features, NoFeatureError
from ceem_mc.problem.added.rows import (
    MOVING,
    SAVES,
    SPEND,
    VISITS,
    WORKS,
    Rows,
    Weights,
    arc_feature,
)
from ceem_mc.problem.added.statement import ONE, Additions, Row, Term, Values
from ceem_mc.problem.kinds import EASE, STRETCH, Kind
from ceem_mc.problem.objective import OwnObjective
from ceem_mc.problem.route_rules import counted_length
from ceem_mc.problem.scaled import Bools, Floats, Ints, Paths, Scaled
from ceem_mc.problem.walks import distinct, moving_along, timed_route

# As a share. A side is eased by this, so that ties stay ties.
_TIE = 1e-10
THE_OBJECTIVE = "the objective"


@dataclass(frozen=True, eq=False)
class Added:
    """For each charger: its `room` at each sensor, the `stops` that it may make, and a number that
    it shares with its `peers`, whom nothing here tells from it. `barred_arcs` has rows of charger,
    tail and head. `hard` says of each row that was left out why it was.
    """

    rows: Rows
    room: Floats
    stops: Bools
    barred_arcs: Ints
    peers: Ints
    hard: Mapping[str, str]

    @property
    def shorter_is_better(self) -> bool:
        """Whether a route can give way to a shorter order of its stops."""
        return not (self.hard or self.rows.has_arcs or self.rows.favours(MOVING, MOVING + 1))

    @property
    def stops_may_go(self) -> bool:
        """Whether a route can leave out a stop that adds nothing to its spend or its saves."""
        rows = self.rows
        gains = rows.favours(WORKS, WORKS + 1) or rows.favours(VISITS, rows.width)
        return self.shorter_is_better and not (gains or len(self.barred_arcs))

    @property
    def weighs_spend(self) -> bool:
        return bool(self.hard) or self.rows.favours(SPEND, SPEND + 1)

    def rows_with_bars(self) -> Rows:
        """Those that must hold, and one more that counts the barred stops and arcs."""
        rows, n = self.rows, self.rows.sensors
        bars = {(j, VISITS + i): -1.0 for j, i in np.argwhere(~self.stops).tolist()}
        bars |= {(j, arc_feature(n, u, v)): -1.0 for j, u, v in self.barred_arcs.tolist()}
        every = [*map(rows.at, range(rows.count)), (bars, 0.0)]
        return Rows.of(every, len(every), n, rows.chargers)

    def spends(self, scaled: Scaled, paths: Paths, best: Floats) -> Floats | None:
        """Each charger's, where it could spend its `best`. None if these paths break a row."""
        walks = [(j, distinct(path)) for j, path in enumerate(paths) if len(path)]
        arcs = {(j, *arc) for j, walk in walks for arc in itertools.pairwise(walk)}
        has_bar = not arcs.isdisjoint(map(tuple, self.barred_arcs.tolist()))
        if has_bar or not walks or not all(self.stops[j, walk].all() for j, walk in walks):
            return None
        totals = [
            (
                moving_along(scaled, j, walk),
                best[j],
                scaled.is_timed and sum(timed_route(scaled, j, walk).saves),
            )
            for j, walk in walks
        ]
        chargers, stops = zip(*walks, strict=True)
        routes = np.array(chargers), np.cumsum([0, *map(len, stops)]), np.concatenate(stops)
        surplus = self.rows.activity(*routes, np.transpose(totals)).sum(axis=1) - self.rows.side
        withheld = self.rows.withheld(surplus, best, best.sum() - 1.01 * scaled.negligible)
        return None if withheld is None else best - withheld


def with_additions(plain: Scaled, additions: Additions) -> Scaled:
    intake = _Intake(plain)
    for row in () if additions.opaque else additions.rows:
        intake.take(row, additions)
    if additions.opaque:
        intake.hard[THE_OBJECTIVE] = "is not to be looked into"
    return intake.narrowed(additions)


def _sides(row: Row) -> Iterator[tuple[Values, float]]:
    """As sums that are at least a side."""
    for sign, side in ((1, row.lower), (-1, row.upper)):
        if math.isfinite(side):
            terms = {term: sign * weight for term, weight in row.terms.items() if term != ONE}
            yield terms, sign * (side - row.terms.get(ONE, 0.0))


class _Intake:
    def __init__(self, plain: Scaled) -> None:
        self.plain, self.features = plain, Features(plain)
        self.room, self.need = (
            np.tile(each, (plain.chargers, 1)) for each in (plain.room, plain.need)
        )
        self.stops, self.required = np.ones(self.room.shape, dtype=bool), plain.required.copy()
        self.kinds = list(plain.kind_of)
        self.some_may_die = not plain.must_save and plain.threatened.any()
        self.barred_arcs: set[tuple[int, int, int]] = set()
        self.rows: list[tuple[Weights, float]] = []
        self.hard: dict[str, str] = {}
        # For each sensor, the rows that raise its least amount.
        self.raising: dict[int, list[str]] = defaultdict(list)

    def take(self, row: Row, additions: Additions) -> None:
        try:
            self._check(row, additions)
            for terms, side in _sides(row):
                if not (self._at_one_sensor(row, terms, side) or self._as_period(terms, side)):
                    self._take_sum(*self._in_features(terms, side))
        except NoFeatureError as reason:
            self.hard[row.name] = str(reason)

    def _check(self, row: Row, additions: Additions) -> None:
        if row.curve:
            raise NoFeatureError("is not linear")
        if additions.has_unknowns(row):
            raise NoFeatureError("needs variables of its own")

    def _in_features(self, terms: Values, side: float) -> tuple[Weights, float]:
        weights, constant = self.features.of(terms)
        return weights, side - constant

    def _at_one_sensor(self, row: Row, terms: Values, side: float) -> bool:
        """At most one charger stops there, so the row can be settled for each in turn."""
        if not all(term[0] in ("g", "e") for term in terms) or len({t[2] for t in terms}) != 1:
            return False
        name = next(iter(terms))[2]
        i = self.features.sensor[name]
        self.required[i] |= side > 0
        for charger, j in self.features.charger.items():
            on_visit = terms.get(("g", charger, name), 0.0)
            on_amount, lacking = terms.get(("e", charger, name), 0.0), side - on_visit
            if on_amount < 0:
                self.room[j, i] = min(self.room[j, i], lacking / on_amount)
            elif on_amount == 0:
                self.stops[j, i] &= lacking <= _TIE * abs(side)
            elif lacking / on_amount > self.need[j, i]:
                self.need[j, i] = lacking / on_amount
                self.raising[i].append(row.name)
        return True

    def _as_period(self, terms: Values, side: float) -> bool:
        if len(terms) != 1 or side >= 0:
            return False
        ((term, weight),) = terms.items()
        if term[0] not in ("seconds", "makespan") or weight >= 0:
            return False
        for j in self._chargers_of(term):
            clock = self.kinds[j].clock
            period = min(clock.period, side / weight * STRETCH)
            self.kinds[j] = self.kinds[j]._replace(clock=clock._replace(period=period))
        return True

    def _chargers_of(self, term: Term) -> list[int]:
        return [j for name, j in self.features.charger.items() if term[1:] in ((), (name,))]

    def _take_sum(self, weights: Weights, side: float) -> None:
        if not (self._as_limit(weights, side) or self._as_bars(weights, side)):
            self._check_spend(weights)
            self.rows.append(self._normalised(weights, side))

    def _check_spend(self, weights: Weights) -> None:
        """A path has one column, with the most saves and the most spend that go with those."""
        features = {feature for _, feature in weights}
        if SPEND in features and (self.some_may_die or self.plain.objective.terms.on_makespan):
            raise NoFeatureError("sets the charging against deaths or the makespan")
        if any(feature == SAVES and weight < 0 for (_, feature), weight in weights.items()):
            raise NoFeatureError("asks for deaths")

    def _check_travel(self, gains: Weights) -> None:
        """Each length would then be as good as any other, and no label would dominate."""
        for j, kind in enumerate(self.kinds):
            if gains.get((j, MOVING), 0.0) > 0 and counted_length(kind.limits, 1.0):
                raise NoFeatureError("rewards travel that a budget or a range limits")

    def _as_limit(self, weights: Weights, side: float) -> bool:
        """One charger's range, budget or floor."""
        if len(chargers := {j for j, _ in weights}) != 1:
            return False
        (j,), plain, own = chargers, self.plain, {at[1]: weight for at, weight in weights.items()}
        limits, on_spend = self.kinds[j].limits, own[SPEND] if own.keys() == {SPEND} else 0.0
        if own.keys() <= {WORKS, MOVING} and own.get(MOVING, 0.0) < 0 and side <= 0:
            longest = (side - own.get(WORKS, 0.0)) / own[MOVING] * STRETCH
            limits = limits._replace(longest=min(limits.longest, longest))
        elif on_spend > 0:
            floor = side / on_spend - min(EASE * side / on_spend, plain.negligible / 4)
            limits = limits._replace(floor=max(limits.floor, floor))
        elif on_spend and side / on_spend > 10 * plain.negligible and not plain.travel_in_budget:
            limits = limits._replace(budget=min(limits.budget, side / on_spend))
        else:
            return False
        self.kinds[j] = self.kinds[j]._replace(limits=limits)
        return True

    def _as_bars(self, weights: Weights, side: float) -> bool:
        """Whatever breaks the row by itself. True if nothing else is in it."""
        if side > 0 or any(weight > 0 for weight in weights.values()):
            return False
        n, left = self.plain.sensors, len(weights)
        for (j, feature), weight in weights.items():
            if weight >= side * (1 + _TIE) or feature in (MOVING, SPEND, SAVES):
                continue
            left -= 1
            if feature >= VISITS + n:
                self.barred_arcs.add((j, *divmod(feature - VISITS - n, n)))
            else:
                self.stops[j, slice(None) if feature == WORKS else feature - VISITS] = False
        return left == 0

    def _normalised(self, weights: Weights, side: float) -> tuple[Weights, float]:
        """So that a stop adds about 1 at most. A sum of whole numbers has a whole side."""
        plain = self.plain
        typical = {MOVING: plain.ways.diameter / math.sqrt(plain.sensors), SPEND: plain.most.mean()}
        sizes = [abs(weight) * (typical.get(at[1]) or 1.0) for at, weight in weights.items()]
        size = max(sizes, default=abs(side))
        side -= _TIE * (abs(side) + size)
        if all(at[1] not in typical and weight == round(weight) for at, weight in weights.items()):
            side = math.ceil(side)
        return {at: weight / size for at, weight in weights.items()}, side / size

    def _cost_rows(self, additions: Additions) -> list[tuple[Weights, float]]:
        if additions.opaque:
            return []
        objective = self.plain.objective
        try:
            if self.some_may_die and (objective.values_charging or objective.terms.on_makespan):
                raise NoFeatureError("sets the charging or the makespan against deaths")
            if additions.value is None or not isinstance(objective, OwnObjective):
                return []
            self._check(additions.value, additions)
            weights, constant = self.features.of(additions.value.terms)
            gains = {
                at: objective.sense * weight / objective.size for at, weight in weights.items()
            }
            self._check_spend(gains)
            self._check_travel(gains)
        except NoFeatureError as reason:
            self.hard[THE_OBJECTIVE] = str(reason)
            return []
        return [(gains, objective.cost_at(constant))]

    def _settle_needs(self) -> Floats:
        """Routes know one least amount for a sensor, and only where it must be visited."""
        need = self.plain.need.copy()
        self.stops &= self.room >= self.need * (1 - EASE)
        for i, names in self.raising.items():
            needs = set(self.need[self.stops[:, i], i])
            if len(needs) == 1 and self.required[i]:
                need[i] = needs.pop()
            elif needs - {need[i]}:
                reason = "sets a least amount that depends on whether or by whom it is given"
                self.hard |= dict.fromkeys(names, reason)
        return need

    def _least_spends(self, least: Floats, chargers: set[int]) -> Iterator[tuple[Weights, float]]:
        """A charger that holds some of its spend back must still meet its floor and its needs."""
        for j in sorted(chargers):
            needs = {(j, VISITS + int(i)): -least[i] for i in np.flatnonzero(least)}
            yield {(j, SPEND): 1.0} | needs, -_TIE
            yield {(j, SPEND): 1.0}, self.kinds[j].limits.floor - _TIE

    def narrowed(self, additions: Additions) -> Scaled:
        plain, need, cost = self.plain, self._settle_needs(), self._cost_rows(additions)
        least = need * (1 - EASE) / plain.unit
        entries = (entry for weights, _ in self.rows + cost for entry in weights.items())
        withholding = {j for (j, feature), weight in entries if feature == SPEND and weight < 0}
        rows = [*self.rows, *self._least_spends(least, withholding)]
        room = np.where(self.stops, self.room, 0.0)
        best = room.max(axis=0)
        added = Added(
            Rows.of(rows + cost, len(rows), plain.sensors, plain.chargers),
            np.where(self.stops, room, best),
            self.stops,
            np.array(sorted(self.barred_arcs), dtype=np.int64).reshape(-1, 3),
            self._peers(rows + cost),
            self.hard,
        )
        most = np.minimum(plain.most, best / plain.unit)
        changes = {"room": best, "need": need, "most": most, "least": least}
        return replace(plain, kinds=self._kinds(), required=self.required, added=added, **changes)

    def _kinds(self) -> list[Kind]:
        groups: dict[object, list[int]] = defaultdict(list)
        for charger, kind in enumerate(self.kinds):
            groups[kind[1:]].append(charger)
        return [self.kinds[own[0]]._replace(chargers=np.array(own)) for own in groups.values()]

    def _peers(self, rows: list[tuple[Weights, float]]) -> Ints:
        marks: list[set[object]] = [set() for _ in self.kinds]
        for number, (weights, _) in enumerate(rows):
            for (j, feature), weight in weights.items():
                marks[j].add((number, feature, weight))
        for j, *arc in self.barred_arcs:
            marks[j].add(tuple(arc))
        keys = list(zip(marks, self.room.tolist(), self.stops.tolist(), strict=True))
        return np.array([keys.index(key) for key in keys])
