"""A user's rows in the search. A move pays for breaking them, and an insertion avoids that.

Where `added` is None, numba compiles all of this away.
"""

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel
from ceem_mc.heuristics.search.state import AddedRows, Record, State, Timetable
from ceem_mc.heuristics.search.timetable import own_of, standing, update
from ceem_mc.problem.added.rows import MOVING, SAVES, SPEND, VISITS, WORKS, arc_feature
from ceem_mc.problem.route_rules import least_spend


@inlined_kernel
def _entries(added: AddedRows, charger: int, feature: int) -> range:
    column = charger * added.width + feature
    return range(added.first[column], added.first[column + 1])


@inlined_kernel
def _arc(state: State, tail: int, head: int) -> int:
    return int(arc_feature(state.run[0].sensors, int(tail), int(head)))


@inlined_kernel
def _saves(timetable: Timetable | None, route: Record) -> float:
    if timetable is None:
        return 0.0
    return float(route.saves)


@inner_kernel
def _count(added: AddedRows, charger: int, feature: int, most: float, least: float) -> None:
    if feature < added.width:
        for entry in _entries(added, charger, feature):
            weight = added.weight[entry]
            added.trial[charger, added.row[entry]] += weight * (most if weight > 0 else least)


@inner_kernel
def _sum_route(added: AddedRows, state: State, charger: int) -> None:
    """A row that wants less spend is granted the least."""
    run, own, route = state.run[0], own_of(state, charger), state.routes[charger]
    for row in range(len(added.side)):
        added.trial[charger, row] = 0.0
    update(state.timetable, state, charger)
    moving, spend, _, _ = standing(state.timetable, run, own, route)
    works, saves = 1.0 * (route.stops > 0), _saves(state.timetable, route)
    _count(added, charger, WORKS, works, works)
    _count(added, charger, MOVING, moving, moving)
    _count(added, charger, SPEND, spend, works * least_spend(own.limits, route))
    _count(added, charger, SAVES, saves, saves)
    index = int(state.nodes[run.sensors + charger].next)
    while index < run.sensors:
        following = int(state.nodes[index].next)
        _count(added, charger, VISITS + index, 1.0, 1.0)
        if following < run.sensors:
            _count(added, charger, _arc(state, index, following), 1.0, 1.0)
        index = following


@inner_kernel
def _weigh(added: AddedRows) -> float:
    """The penalty of the plan on trial. It also works out each row's surplus."""
    total = 0.0
    for row in range(len(added.side)):
        surplus = -added.side[row]
        for charger in range(len(added.trial)):
            surplus += added.trial[charger, row]
        added.surplus[row] = surplus
        total += added.penalty[row] * max(-surplus, 0.0)
    return total


@inlined_kernel
def change_in_rows(added: AddedRows | None, state: State) -> float:
    """What the move adds to the penalties."""
    if added is None:
        return 0.0
    before = _weigh(added)
    for slot in range(state.run[0].saved_routes):
        _sum_route(added, state, state.saved_route_ids[slot])
    return _weigh(added) - before


@inlined_kernel
def close_rows(added: AddedRows | None, is_kept: bool) -> None:
    if added is not None:
        source, target = (added.trial, added.settled) if is_kept else (added.settled, added.trial)
        for charger in range(len(source)):
            for row in range(len(added.side)):
                target[charger, row] = source[charger, row]
        _weigh(added)


@inlined_kernel
def keeps_rows(added: AddedRows | None) -> bool:
    if added is None:
        return True
    worst = 0.0
    for surplus in added.surplus:
        worst = min(worst, surplus)
    return worst == 0


@inlined_kernel
def note_visit(added: AddedRows | None, charger: int, sensor: int, change: float) -> None:
    """Within a move, the surplus follows visits alone."""
    if added is not None:
        for entry in _entries(added, charger, VISITS + int(sensor)):
            added.surplus[added.row[entry]] += change * added.weight[entry]


@inner_kernel
def _breaks(added: AddedRows, charger: int, feature: int, change: float) -> bool:
    if feature < added.width:
        for entry in _entries(added, charger, feature):
            step = change * added.weight[entry]
            if step < 0 and added.surplus[added.row[entry]] + step < -1e-9:
                return True
    return False


@inlined_kernel
def may_leave(added: AddedRows | None, charger: int, sensor: int) -> bool:
    if added is None:
        return True
    return not _breaks(added, charger, VISITS + int(sensor), -1.0)


@inlined_kernel
def open_places(
    added: AddedRows | None, state: State, sensor: int, count: int, is_needed: bool
) -> int:
    """Bring the listed places that break no row to the front, and count them. If there are none
    and one `is_needed`, all count.
    """
    if added is None:
        return count
    sensors, places, kept = state.run[0].sensors, state.places, 0
    for slot in range(count):
        anchor, node = places[slot], state.nodes[places[slot]]
        is_barred = _breaks(added, node.route, VISITS + int(sensor), 1.0)
        is_barred |= anchor < sensors and _breaks(
            added, node.route, _arc(state, anchor, sensor), 1.0
        )
        is_barred |= node.next < sensors and _breaks(
            added, node.route, _arc(state, sensor, node.next), 1.0
        )
        if not is_barred:
            places[slot], places[kept], kept = places[kept], anchor, kept + 1
    return kept or count * is_needed


@inlined_kernel
def steer_rows(added: AddedRows | None, rise: float, fall: float) -> None:
    if added is not None:
        for row in range(len(added.side)):
            penalty = added.penalty[row] * (rise if added.surplus[row] < 0 else fall)
            added.penalty[row] = min(max(penalty, added.least_penalty), 1e7 * added.least_penalty)
