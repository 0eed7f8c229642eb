"""The tree of `routes`, written down as it grows, and cut back to what a bound needs."""

import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ceem_mc.models.certificates.passes import labelling_hints
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.cuts import rows
from ceem_mc.models.routes.duals import Duals, Witness
from ceem_mc.models.routes.pricing.memory import Memory
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Bools, Floats

if TYPE_CHECKING:
    from ceem_mc.models.routes.tree.node import Node

# The checker takes a file of twice as many bytes, and a tree of twice the depth.
_MOST_BYTES, _DEEPEST = 2**28, 1_000
_CUT_NAMES = {rows.CONNECTIVITY: "connectivity", rows.CAPACITY: "capacity", rows.FLOOR: "floor"}
# Of what a leaf has to spare, this share goes to make the checker's pricing easier.
_GIVEN_AWAY = 0.9


class Leaf(NamedTuple):
    """A witness, less its bulk. `fields` is the JSON of all but the stations' `cheapest` routes.

    The form is at least `lowest`, also after the checker's rounding.
    """

    form: LinearForm
    lowest: float
    cheapest: Floats
    fields: str


def _json(fields: dict[str, Any]) -> str:
    return json.dumps(fields, separators=(",", ":"), allow_nan=False)


class Ledger:
    """Nodes go by their `place`. One with no leaf of its own has an ancestor's bound."""

    def __init__(self, bracket: RoundBracket) -> None:
        self.bracket, self.scaled = bracket, bracket.scaled
        self._leaves: dict[str, Leaf] = {}
        self._splits: dict[str, str] = {}
        self._empty: set[str] = set()
        self._memory: Memory | None = None
        self._is_lean = self.is_full = False
        self._bytes, self._leg = 0, 0.0
        self._station_of = self.scaled.station_of
        # The file is in the user's units, of which deaths have none.
        self._unit = 1.0 if bracket.objective.terms.on_dead else self.scaled.unit

    def begin(self, memory: Memory, root: Region) -> None:
        whole, self._memory = Region.whole(memory.fleet), memory
        self._is_lean = bool(
            (root.stops != whole.stops).any() or (root.must_save != whole.must_save).any()
        )

    def closes_as_empty(self, node: "Node") -> bool:
        """Whether it has no stop with room, so that its plans could only charge nothing."""
        if not (self._is_lean or (node.region.stops & (self.scaled.most > 0)).any()):
            self._empty.add(node.place)
        return node.place in self._empty

    def note(
        self, node: "Node", witness: Witness | None, children: Sequence["Node"] | None
    ) -> None:
        if witness:
            self._leaves[node.place] = leaf = self._leaf(witness)
            self._bytes += len(leaf.fields)
            self._leg = self.bracket.typical_leg * self._unit
        if children and (asked := children[0].question):
            fields: dict[str, Any] = {"split": asked.kind, "sensors": list(asked.sensors)}
            fields |= {} if asked.kind == "edge" else {"chargers": self._chargers(asked.stations)}
            fields |= {"most": asked.most} if asked.kind == "entries" else {}
            self._splits[node.place] = _json(fields)
        self.is_full = self._bytes > _MOST_BYTES or len(node.place) > _DEEPEST

    def _chargers(self, stations: Bools | None) -> list[int]:
        chosen = np.ones(self.scaled.chargers) if stations is None else stations[self._station_of]
        return list(np.flatnonzero(chosen).tolist())

    def _leaf(self, witness: Witness) -> Leaf:
        duals = witness.duals
        cuts, values = duals.cuts, (duals.of_cuts * self._unit).tolist()
        counted = cuts.counts(np.arange(len(witness.cheapest)))
        named, subset_rows = [], []
        for cut in np.flatnonzero((duals.of_cuts > 0) & (cuts.kind != rows.BRANCH)):
            own = {"sensors": np.flatnonzero(cuts.members[cut]).tolist(), "dual": values[cut]}
            if cuts.kind[cut] == rows.SUBSET_ROW:
                subset_rows.append(own | {"memory": rows.edges_in(cuts.memory[cut]).tolist()})
                continue
            own |= {"cut": _CUT_NAMES[cuts.kind[cut]], "chargers": self._chargers(counted[cut])}
            is_keyed = cuts.kind[cut] == rows.CONNECTIVITY
            named.append(own | ({"key": int(cuts.visit[cut].argmin())} if is_keyed else {}))
        fields = {
            "level": duals.form.reward * self.bracket.objective.terms.per_charging,
            "sensors": (duals.of_sensors * self._unit).tolist(),
            "splits": [values[cut] for cut in np.flatnonzero(cuts.kind == rows.BRANCH)],
            "cuts": named,
            "subset-rows": subset_rows,
        }
        lowest = witness.bound - self._rounding(duals)
        return Leaf(duals.form, lowest, duals.choices(witness.cheapest), _json(fields))

    def _rounding(self, duals: Duals) -> float:
        """More than the checker loses, as it rounds each cost of each route down to its grain."""
        scaled, form, chargers = self.scaled, duals.form, self.scaled.chargers
        route = form.travel * self.bracket.most_moving + form.reward * scaled.loosest.limits.budget
        step = np.abs(duals.of_sensors).max() + 2 * duals.of_cuts.sum() + form.prize
        grain = 2**-50 * ((scaled.sensors + 2) * step + 2 * route)
        terms = 3 * scaled.sensors + 8 + np.abs(duals.cuts.side).sum() + len(duals.cuts)
        return float((chargers + 1) * terms * grain + 1e-11 * chargers * route)

    def _highest(self, form: LinearForm) -> float:
        """A leaf in which the form is higher has no plan."""
        return float(form.of(self.bracket.most_moving, 0.0, self.scaled.threatened.sum())) + 1e-9

    def _own_cost(self, place: str) -> float:
        leaf, bracket = self._leaves.get(place), self.bracket
        if place in self._empty or (leaf and leaf.lowest > self._highest(leaf.form)):
            return math.inf
        lowest = bracket.cost_bound(leaf.form, leaf.lowest) if leaf else -math.inf
        return bracket.objective.rounded_up(max(lowest, self.scaled.ideal_cost))

    def lowest_cost(self) -> float:
        """Of a plan that is better than ours. It is infinite if there is no plan at all."""
        lowest: dict[str, float] = {}
        for place in sorted(self._splits, key=len, reverse=True):
            sides = (lowest.get(place + side) or self._own_cost(place + side) for side in "01")
            lowest[place] = max(self._own_cost(place), min(sides))
        return lowest.get("", self._own_cost(""))

    def header(self) -> dict[str, Any]:
        hints = labelling_hints(self._memory, self._leg) if self._memory else {}
        return {"lean": self._is_lean, **hints}

    def lines(self, cost: float) -> list[str]:
        """The least tree that shows so much."""
        lines, places = [], [""]
        while places:
            if (place := places.pop()) in self._splits and self._own_cost(place) < cost:
                lines.append(self._splits[place])
                places += [place + "1", place + "0"]
            elif place in self._leaves and cost > self.scaled.ideal_cost:
                lines.append(self._line(self._leaves[place], cost))
            else:
                lines.append("{}")
        return lines

    def _line(self, leaf: Leaf, cost: float) -> str:
        bracket, needed = self.bracket, self._highest(leaf.form)
        if cost < math.inf:
            needed = min(needed, bracket.objective.cutoff(leaf.form, cost, bracket.charging))
        spare = _GIVEN_AWAY * max(leaf.lowest - needed, 0.0) / self.scaled.chargers
        if leaf.lowest == math.inf:
            # Some station has no route, which outweighs whatever the others have.
            cheapest = np.where(leaf.cheapest == math.inf, math.inf, -math.inf)
        else:
            cheapest = leaf.cheapest - spare
        limits = np.clip(cheapest[self._station_of] * self._unit, -1e90, 1e100)
        return f'{leaf.fields[:-1]},"cheapest":{json.dumps(limits.tolist())}}}'
