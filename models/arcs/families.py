"""One function for each family of variables or constraints. Names carry the paper's numbers.

Indices are the instance's ids. Energies are in multiples of `model.unit`. The constraints take a
block, and `block.one` as the number 1, so that Charnes–Cooper can state them again, scaled.
"""

import itertools
import math
from typing import Any

import pyomo.environ as pyo

from ceem_mc.models.arcs.data import Data, Legs
from ceem_mc.models.totals import required_charging

# A budget is this many times the demand only where travel dwarfs it. Its row is then scaled down.
LARGEST_BUDGET = 1e6
# The binary variables, by the name of their component.
CHOICES = ("g", "x", "link", "shuttle", "works", "arc", "first", "last", "saved")


def eq6_choices(block: Any, data: Data, within: Any = pyo.Binary) -> None:
    """g: j charges i. x: j travels an edge between sensors. link: one of j's two station legs
    ends at i. shuttle: j goes to i and straight back. works: j leaves its station.

    Where direction matters, arc: j goes from u to v, and first and last: i is that stop of j's.
    """
    block.g = pyo.Var(data.pairs, within=within)
    if not data.scaled.star:
        block.x = pyo.Var(data.for_each_charger(data.edges), within=within)
        block.link = pyo.Var(data.pairs, within=within)
        block.shuttle = pyo.Var(data.pairs, within=within)
    if not data.scaled.star or data.scaled.launches.any():
        block.works = pyo.Var(data.chargers, within=within)
    if data.is_directed:
        block.arc = pyo.Var(data.for_each_charger(data.arcs), within=within)
        block.first = pyo.Var(data.pairs, within=within)
        block.last = pyo.Var(data.pairs, within=within)
    if data.threatened and not data.scaled.must_save:
        block.saved = pyo.Var(data.chargers, data.threatened, within=within)


def product_energy(block: Any, data: Data) -> None:
    """e = alpha·C·g, as the paper has it."""
    alpha = data.instance.alpha
    block.C = pyo.Var(data.pairs, bounds=lambda _, j, i: (0, data.most[i] / alpha))
    block.e = pyo.Expression(data.pairs, rule=lambda b, j, i: alpha * b.C[j, i] * b.g[j, i])


def linear_energy(block: Any, data: Data) -> None:
    """e stands for the product, which is exact because g is binary."""
    block.e = pyo.Var(data.pairs, within=pyo.NonNegativeReals)
    block.visit = pyo.Constraint(
        data.pairs, rule=lambda b, j, i: b.e[j, i] <= data.most[i] * b.g[j, i]
    )


def sum_of_legs(block: Any, data: Data, j: str, legs: Legs) -> Any:
    if data.scaled.star:
        return pyo.quicksum(legs.out[j, i] * block.g[j, i] for i in data.sensors)
    if data.is_directed:
        home = pyo.quicksum(
            legs.out[j, i] * block.first[j, i] + legs.back[j, i] * block.last[j, i]
            for i in data.sensors
        )
        return home + pyo.quicksum(d * block.arc[j, u, v] for (u, v), d in legs.between.items())
    home = pyo.quicksum(
        legs.out[j, i] * (block.link[j, i] + 2 * block.shuttle[j, i]) for i in data.sensors
    )
    return home + pyo.quicksum(d * block.x[j, u, v] for (u, v), d in legs.between.items())


def travel_of(block: Any, data: Data, j: str) -> Any:
    """Its moving energy."""
    kind = data.kind[j]
    launch = kind.launch * block.works[j] if kind.launch else 0
    return launch + kind.toll * sum_of_legs(block, data, j, data.lengths)


def distance_of(block: Any, data: Data, j: str) -> Any:
    """In the instance's units."""
    length = data.scaled.unit / min(own.beta for own in data.instance.equipment)
    return length * sum_of_legs(block, data, j, data.lengths)


def totals(block: Any, data: Data) -> None:
    block.travel = pyo.Expression(data.chargers, rule=lambda b, j: travel_of(b, data, j))
    block.spend = pyo.Expression(
        data.chargers, rule=lambda b, j: pyo.quicksum(b.e[j, i] for i in data.sensors)
    )
    block.charging = pyo.Expression(expr=sum(block.spend.values()))
    block.moving = pyo.Expression(expr=sum(block.travel.values()))


def totals_in_users_units(model: Any, data: Data) -> None:
    """The same names and meanings in every formulation."""
    unit, block = data.scaled.unit, getattr(model, "scaled", model)
    model.moving_energy = pyo.Expression(
        data.chargers, rule=lambda m, j: unit * travel_of(m, data, j)
    )
    model.travel_distance = pyo.Expression(data.chargers, rule=lambda m, j: distance_of(m, data, j))
    model.charging_energy = pyo.Expression(
        data.chargers, rule=lambda _, j: unit * block.spend[j] / block.one
    )


def eq3_capacity(block: Any, data: Data) -> None:
    block.eq3_capacity = pyo.Constraint(
        data.sensors,
        rule=lambda b, i: sum(b.e[j, i] for j in data.chargers) <= data.most[i] * b.one,
    )


def eq4_one_charger(block: Any, data: Data) -> None:
    block.eq4_one_charger = pyo.Constraint(
        data.sensors, rule=lambda b, i: sum(b.g[j, i] for j in data.chargers) <= b.one
    )


def eq5_floor(block: Any, data: Data) -> None:
    block.eq5_floor = pyo.Constraint(
        data.chargers, rule=lambda b, j: b.spend[j] >= data.kind[j].limits.floor * b.one
    )


def eq5_budget(block: Any, data: Data) -> None:
    def within_budget(b: Any, j: str) -> Any:
        travel = b.travel[j] if data.scaled.travel_in_budget else 0
        if (budget := data.kind[j].limits.budget) > LARGEST_BUDGET:
            shrink = LARGEST_BUDGET / budget
            return shrink * (b.spend[j] + travel) <= LARGEST_BUDGET * b.one
        return b.spend[j] + travel <= budget * b.one

    block.eq5_budget = pyo.Constraint(data.chargers, rule=within_budget)


def within_range(block: Any, data: Data) -> None:
    """As shares of the range, which may be tiny beside the energies."""

    def no_further(b: Any, j: str) -> Any:
        kind = data.kind[j]
        longest = (kind.limits.longest - kind.launch) / kind.toll
        size = max(longest, data.scaled.ways.diameter / LARGEST_BUDGET) or 1.0
        return sum_of_legs(b, data, j, data.lengths) / size <= longest / size * b.one

    fleet = zip(data.chargers, data.instance.equipment, strict=True)
    if limited := [j for j, own in fleet if own.range < math.inf]:
        block.range = pyo.Constraint(limited, rule=no_further)


def _at_work(block: Any, data: Data) -> None:
    block.at_work = pyo.Constraint(data.pairs, rule=lambda b, j, i: b.g[j, i] <= b.works[j])


def star_launches(block: Any, data: Data) -> None:
    """A star's charger leaves its station just if it has a stop."""
    _at_work(block, data)
    block.idle = pyo.Constraint(
        data.chargers, rule=lambda b, j: b.works[j] <= sum(b.g[j, i] for i in data.sensors)
    )


def rescue(block: Any, data: Data) -> None:
    block.rescue_visit = pyo.Constraint(
        data.rescued, rule=lambda b, i: sum(b.g[j, i] for j in data.chargers) >= b.one
    )
    block.rescue_amount = pyo.Constraint(
        data.chargers, data.rescued, rule=lambda b, j, i: b.e[j, i] >= data.least[i] * b.g[j, i]
    )


def no_way(block: Any, data: Data) -> None:
    if data.cut_off:
        block.no_way = pyo.Constraint(data.cut_off, rule=lambda b, j, i: b.g[j, i] <= 0)
    if dead_ends := data.dead_ends:
        block.no_way_on = pyo.Constraint(dead_ends, rule=lambda b, j, u, v: b.arc[j, u, v] <= 0)


def not_empty(block: Any, data: Data) -> None:
    block.empty = pyo.Constraint(expr=block.charging >= required_charging(data.scaled) * block.one)
    takers = [block.g[j, i] for j, i in data.pairs if data.most[i] > 0]
    if takers:
        # The amount above may be as small as a solver's tolerance; a count is not.
        block.some_visit = pyo.Constraint(expr=pyo.quicksum(takers) >= block.one)


def tour_degrees(block: Any, data: Data) -> None:
    def at_sensor(b: Any, j: str, i: str) -> Any:
        between = pyo.quicksum(b.x[j, *data.edge(i, other)] for other in data.others(i))
        return between + b.link[j, i] + 2 * b.shuttle[j, i] == 2 * b.g[j, i]

    def at_station(b: Any, j: str) -> Any:
        legs = pyo.quicksum(b.link[j, i] + 2 * b.shuttle[j, i] for i in data.sensors)
        return legs == 2 * b.works[j]

    block.sensor_degree = pyo.Constraint(data.pairs, rule=at_sensor)
    block.station_degree = pyo.Constraint(data.chargers, rule=at_station)
    block.station_leg = pyo.Constraint(
        data.pairs, rule=lambda b, j, i: b.link[j, i] + b.shuttle[j, i] <= b.g[j, i]
    )
    _at_work(block, data)


def tour_directions(block: Any, data: Data) -> None:
    """Each leg of a tour is travelled one way or the other, and one leg leads into each stop."""

    def both_ways(b: Any, j: str, u: str, v: str) -> Any:
        return b.arc[j, u, v] + b.arc[j, v, u] == b.x[j, u, v]

    def out_and_back(b: Any, j: str, i: str) -> Any:
        return b.first[j, i] + b.last[j, i] == b.link[j, i] + 2 * b.shuttle[j, i]

    def entered(b: Any, j: str, i: str) -> Any:
        return b.first[j, i] + pyo.quicksum(b.arc[j, u, i] for u in data.others(i)) == b.g[j, i]

    block.edge_direction = pyo.Constraint(data.for_each_charger(data.edges), rule=both_ways)
    block.station_direction = pyo.Constraint(data.pairs, rule=out_and_back)
    block.in_degree = pyo.Constraint(data.pairs, rule=entered)


def tour_flows(block: Any, data: Data, into: Any = None) -> None:
    """No subtours, in one compact model: each stop takes a share of a flow from the station.

    The flow runs both ways round the tour, and each direction carries half of it.
    """
    share, into = 1 / len(data.sensors), block if into is None else into
    edges = data.for_each_charger(data.edges)
    arcs = [(j, *ends) for j, u, v in edges for ends in ((u, v), (v, u))]
    into.flow = pyo.Var(arcs, within=pyo.NonNegativeReals)
    into.outflow = pyo.Var(data.pairs, within=pyo.NonNegativeReals)

    def balance(b: Any, j: str, i: str) -> Any:
        net = pyo.quicksum(b.flow[j, k, i] - b.flow[j, i, k] for k in data.others(i))
        return b.outflow[j, i] + net == share * block.g[j, i]

    into.flow_balance = pyo.Constraint(data.pairs, rule=balance)
    into.flow_on_edge = pyo.Constraint(
        edges,
        rule=lambda b, j, u, v: b.flow[j, u, v] + b.flow[j, v, u] <= block.x[j, u, v] / 2,
    )
    into.flow_from_station = pyo.Constraint(
        data.pairs,
        rule=lambda b, j, i: b.outflow[j, i] <= block.link[j, i] / 2 + share * block.shuttle[j, i],
    )


def edge_ends(block: Any, data: Data, into: Any = None) -> None:
    """An edge needs both of its ends: the subtour cuts for two sensors."""
    (block if into is None else into).edge_end = pyo.Constraint(
        data.for_each_charger(data.edges),
        [0, 1],
        rule=lambda _, j, u, v, end: block.x[j, u, v] <= block.g[j, (u, v)[end]],
    )


def twins_in_order(model: Any, data: Data) -> None:
    """Of chargers that can swap routes, the earlier has the earlier sensor. A solve adds this."""
    model.twins_in_order = pyo.ConstraintList()
    for twins in data.scaled.twins:
        for j, following in itertools.pairwise(data.chargers[charger] for charger in twins):
            for place, i in enumerate(data.sensors):
                earlier = pyo.quicksum(model.g[j, other] for other in data.sensors[:place])
                model.twins_in_order.add(model.g[following, i] <= earlier)


def tie_product(rows: Any, product: Any, t: Any, choice: Any) -> None:
    """product = t·choice, exactly, as the choice is binary (McCormick, 1976)."""
    low, high = t.bounds
    rows.add(product <= high * choice)
    rows.add(product >= low * choice)
    rows.add(product <= t - low * (1 - choice))
    rows.add(product >= t - high * (1 - choice))
