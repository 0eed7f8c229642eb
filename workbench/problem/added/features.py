"""From a user's terms to the features of routes, in the solvers' units."""

import itertools
from collections import defaultdict
from typing import TYPE_CHECKING

from ceem_mc.problem.added.rows import MOVING, SAVES, SPEND, VISITS, WORKS, Weights, arc_feature
from ceem_mc.problem.added.statement import ONE, Term, Values

if TYPE_CHECKING:
    from ceem_mc.problem.scaled import Scaled

_NO_SUMS = {
    "e": "weighs the amounts of single sensors",
    "saved": "says which sensors are saved",
    "shuttle": "tells a route of one stop from others",
    "makespan": "weighs the makespan",
}


class NoFeatureError(Exception):
    """Why a row is no sum of features, in words that follow its name."""


class Features:
    def __init__(self, scaled: "Scaled") -> None:
        self.scaled, instance = scaled, scaled.instance
        self.sensor = {sensor.id: number for number, sensor in enumerate(instance.sensors)}
        self.charger = {charger.id: number for number, charger in enumerate(instance.chargers)}

    def of(self, terms: Values) -> tuple[Weights, float]:
        """The same sum in features, and its constant."""
        weights: dict[tuple[int, int], float] = defaultdict(float)
        merged, constant = self._with_totals(terms), terms.get(ONE, 0.0)
        if on_dead := merged.pop(("dead",), 0.0):
            constant += on_dead * self.scaled.threatened.sum()
            weights.update({(j, SAVES): -on_dead for j in self.charger.values()})
        for term, weight in merged.items():
            for feature, share in self._parts(term).items() if weight and term != ONE else ():
                weights[self.charger[term[1]], feature] += weight * share
        return {at: weight for at, weight in weights.items() if weight}, float(constant)

    def _with_totals(self, terms: Values) -> dict[Term, float]:
        """Users write out sums that have names. A shuttle is both legs at the station."""
        merged, instance = defaultdict(float, terms), self.scaled.instance
        totals = {
            "e": ("charging_energy", instance.sensors),
            "saved": ("saves", instance.threatened),
        }
        for name, j in dict.fromkeys(term[:2] for term in terms if term[0] in totals):
            each = [(name, j, sensor.id) for sensor in totals[name][1]]
            if len({terms.get(term) for term in each}) == 1 and each[0] in terms:
                merged[totals[name][0], j] += terms[each[0]]
                merged.update(dict.fromkeys(each, 0.0))
        for term in (term for term in terms if term[0] == "link"):
            merged["shuttle", *term[1:]] -= 2 * terms[term]
        return merged

    def _parts(self, term: Term) -> dict[int, float]:
        scaled, name = self.scaled, term[0]
        if name in _NO_SUMS or name.startswith("leave"):
            raise NoFeatureError(_NO_SUMS.get(name, "speaks of the times of single stops"))
        if name in ("arc", "first", "last") and not scaled.is_ordered:
            raise NoFeatureError("gives a direction to tours that have none")
        if len(term) == 2:
            return self._total(name, self.charger[term[1]])
        ends, n = [self.sensor[each] for each in term[2:]], scaled.sensors
        if name in ("x", "arc"):
            arcs = itertools.permutations(ends) if name == "x" else [ends]
            return {arc_feature(n, *arc): 1.0 for arc in arcs}
        (i,), into, out = ends, name in ("first", "link"), name in ("last", "link")
        parts = {VISITS + i: float(into + out or 1)}
        parts |= {arc_feature(n, u, i): -1.0 for u in range(n * into) if u != i}
        return parts | {arc_feature(n, i, v): -1.0 for v in range(n * out) if v != i}

    def _total(self, name: str, charger: int) -> dict[int, float]:
        scaled, own = self.scaled, self.scaled.instance.equipment[charger]
        distance = {MOVING: scaled.unit / own.beta, WORKS: -own.launch / own.beta}
        if name == "seconds":
            if scaled.instance.durations:
                raise NoFeatureError("adds up durations")
            parts = {feature: share / own.speed for feature, share in distance.items()}
            return (
                parts
                | {SPEND: scaled.unit / own.power}
                | dict(enumerate(scaled.stops.service, VISITS))
            )
        return {
            "works": {WORKS: 1.0},
            "saves": {SAVES: 1.0},
            "moving_energy": {MOVING: scaled.unit},
            "charging_energy": {SPEND: scaled.unit},
            "travel_distance": distance,
        }[name]
