"""From a file's ways to the direct distances between a network's sites."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ceem_mc.formats.instance import geography
from ceem_mc.formats.instance.matrices import settled
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.labels import likeness, respelt
from ceem_mc.formats.roles.names import STATION_RANK, simplified
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.formats.roles.way_cells import Ways, blank_matrix
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.quantities import ratio
from ceem_mc.ground.wording import counted, listed, quoted, some
from ceem_mc.problem.distances import Matrix, check_sites

# A typical road is so many times the straight line, unless a unit is wrong. Positions that have no
# unit, or came with distances, may be a sketch.
_SHORTEST_DETOUR, _SHORTEST_IN_A_SKETCH, _LONGEST_DETOUR = 0.9, 0.05, 20
# In metres: a routing service moves each site on to a road.
_FARTHEST_FROM_ROAD = 5_000
# Rounded straight lines stray from the true ones by up to this share.
_ROUNDING = 0.02
Order = NDArray[np.intp]


def between_sites(ways: Ways, survey: Survey, options: ReadOptions, tell: Tell) -> Matrix:
    """Over the sensors and then the stations, which may get their positions from the ways."""
    sensors = survey.sensor_ids
    ways = _with_our_spelling(ways, [*sensors, *(s.id for s in survey.stations if s.id)], tell)
    places = ways.places or [f"place {n}" for n in range(1, len(ways.direct) + 1)]
    direct = _whole(ways, places, options.one_way, tell) * _to_lengths(ways, options, tell)
    ways = ways._replace(direct=settled(direct, places, options.symmetric, tell))
    is_numbered = places in [[str(n + first) for n in range(len(places))] for first in (0, 1)]
    if ways.places is None or (is_numbered and not set(places) & set(sensors)):
        order = _in_order(ways, survey, tell)
        direct = ways.direct[np.ix_(order, order)]
    else:
        stations = survey.stations
        homes = [_station_label(n, s.id, len(stations), places) for n, s in enumerate(stations, 1)]
        direct = _among(ways, sensors, homes, tell)
    if survey.has_positions and ways.unit.kind != "time" and not options.distance_unit:
        _check_scale(direct, survey, ways, options)
    return direct


def _with_our_spelling(ways: Ways, names: Sequence[str], tell: Tell) -> Ways:
    """Or a place typed in two ways would be two."""
    usual = {likeness(label): label for label in (*(ways.places or ()), *names)}
    if not ways.places or not (spelling := respelt(ways.places, {*names, *usual.values()})):
        return ways
    tell("took " + some([f"{label!r} for {name!r}" for label, name in spelling.items()]))
    labels = [spelling.get(label, label) for label in ways.places]
    place = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    own, direct = [place[label] for label in labels], blank_matrix(len(place))
    np.fmin.at(direct, np.ix_(own, own), ways.direct)
    is_apart = np.equal.outer(own, own) & (ways.direct > 0)
    np.fill_diagonal(is_apart, False)
    if is_apart.any():
        pair = [ways.places[number] for number in np.argwhere(is_apart)[0]]
        raise InputError(f"{quoted(pair)} look like one place, but are apart; rename one")
    return ways._replace(places=list(place), direct=direct)


def _in_order(ways: Ways, survey: Survey, tell: Tell) -> Order:
    """Each site's row in a table without labels."""
    sites, count = [*survey.sensors, *survey.stations], len(ways.direct)
    if count != len(sites):
        ours = counted(len(survey.stations), "station"), counted(len(survey.sensors), "sensor")
        raise InputError(f"it has no labels and {count:,} places, but there are {listed(ours)}")
    # A station that is given apart from the list of sites comes first.
    ranks = [-1 if site.order is None else site.order for site in sites]
    in_file = np.argsort(ranks, kind="stable").argsort()
    found = [Site(f"sources[{n}]", None, *at) for n, at in enumerate(ways.locations)]
    crs = survey.stated.get("crs")
    if found and (crs or not survey.has_positions):
        crs = crs or geography.centred_crs(found)
        geography.project(found, crs, survey.sensors[0] if survey.has_positions else None)
    if found and crs and survey.has_positions:
        apart = _straight(sites, found)
        # Sites at one place keep their order.
        order = linear_sum_assignment(apart**2 - 1e-6 * np.eye(count)[in_file])[1]
        if (farthest := apart[np.arange(count), order].max()) > _FARTHEST_FROM_ROAD:
            raise InputError(f"one of its locations is {farthest:,.0f} m from any site left for it")
        tell(f"matched its locations to the sites, which are up to {farthest:,.0f} m away")
        return np.asarray(order)
    if survey.has_positions:
        return _order_that_fits(ways.direct, survey, in_file, tell)
    tell("it has no labels, so took the sites in their file's order")
    if found:
        tell("took the sites' positions from its locations")
        for site, row in zip(sites, in_file, strict=True):
            site.x, site.y = found[row].x, found[row].y
        survey.stated["crs"], survey.has_positions = crs, True
    return in_file


def _order_that_fits(direct: Matrix, survey: Survey, in_file: Order, tell: Tell) -> Order:
    """The file's, unless the table is plainly the straight lines in another usual order."""
    rows = np.arange(len(direct))
    orders = {
        "in their file's order": in_file,
        "with the stations last": rows,
        "with the stations first": np.roll(rows, -len(survey.stations)),
    }
    errors = {name: np.log(_detours(direct[np.ix_(o, o)], survey)) for name, o in orders.items()}
    usual, best = next(iter(orders)), min(errors, key=lambda name: errors[name].std())
    if errors[usual].std() <= max(3 * errors[best].std(), _ROUNDING):
        best = usual
    elif np.abs(errors[best]).mean() > _ROUNDING:
        raise InputError(
            f"it has no labels, so its sites must be {usual}, but their positions suit it far "
            f"better {best}; put their ids in its first row"
        )
    tell(f"it has no labels, so took the sites {best}")
    return orders[best]


def _station_label(number: int, name: str | None, count: int, places: Sequence[str]) -> str:
    usual = [label for label in places if count == 1 and simplified(label) in STATION_RANK]
    for label in (name, f"c{number}", *usual[: len(usual) == 1]):
        if label in places:
            return str(label)
    raise InputError(f"lacks the station {name or f'c{number}'!r}")


def _whole(ways: Ways, places: Sequence[str], one_way: bool, tell: Tell) -> Matrix:
    """With both directions, and infinity wherever there is no way."""
    direct, loops = ways.direct.copy(), ways.direct.diagonal()
    np.fill_diagonal(direct, np.nan)
    is_length = (direct > 0) & (direct < np.inf)
    if not ways.is_list and (has_loop := (loops > 0) & (loops < np.inf)).any():
        if (loops != loops[own := int(has_loop.argmax())]).any():
            raise InputError(f"puts {places[own]!r} {loops[own]:g} from itself")
        # The same large number stands for no way, wherever it is.
        if loops[0] > 10 * direct[is_length & (direct != loops[0])].max(initial=0):
            direct[direct == loops[0]] = np.inf
    if ways.is_list:
        is_given = ~np.isnan(direct)
        one_way |= ways.says_direction or bool((is_given & is_given.T).any())
        what = f"a list of {counted(int(is_given.sum()), 'way')}"
    elif (is_upper := np.triu(is_length).any()) == np.tril(is_length).any():
        one_way, what = True, f"a square table of {len(places):,} places"
    else:
        direct[(np.tril_indices if is_upper else np.triu_indices)(len(places))] = np.nan
        what = f"a table whose {'lower' if is_upper else 'upper'} triangle is empty"
    serves = "one direction" if one_way else "both directions, unless --one-way is set"
    tell(f"read as {what}; each entry serves {serves}")
    direct = direct if one_way else np.where(np.isnan(direct), direct.T, direct)
    if not ways.is_list and _zeros_are_gaps(direct, places):
        tell("took its zeros for no direct way, as those places' other distances differ")
        direct[direct == 0] = np.inf
    direct[np.isnan(direct)] = np.inf
    np.fill_diagonal(direct, 0)
    return direct


def _zeros_are_gaps(direct: Matrix, places: Sequence[str]) -> bool:
    """If a zero is a length, no third place is farther from its start than from its end."""
    zeros, known = np.argwhere(direct == 0), np.where(direct < np.inf, direct, np.nan)
    if not (len(zeros) and len(lengths := known[known > 0])):
        return False
    tails, heads = zeros[:: 1 + len(zeros) // 1000].T
    farther = np.nan_to_num(known[tails] - known[heads])
    last_digit = next((10.0**-n for n in range(6) if (lengths.round(n) == lengths).all()), 1e-6)
    if farther.max() <= 1.5 * last_digit:
        return False
    are_apart = np.abs(farther).max(axis=1) > 0.2 * np.median(lengths)
    if are_apart.all() or (are_apart.any() and len(zeros) > direct.size / 4):
        return True
    first = are_apart.argmin()
    raise InputError(
        f"the zero between {places[tails[first]]!r} and {places[heads[first]]!r} may be one place "
        "or no road; write - for each missing road, and 0.001 for no distance"
    )


def _to_lengths(ways: Ways, options: ReadOptions, tell: Tell) -> float:
    unit, units = ways.unit, options.own_units
    if unit.kind == "time":
        what = f"its numbers are times{f' in {unit.name}' * bool(unit.name)}, and no lengths"
        if unit.name and options.speed:
            tell.warn(f"{what}; took a leg's length to be its time × the speed")
            return ratio(unit.amount, "s") * float(options.speed)
        tell.warn(
            f"{what}, but were taken as lengths; with their unit and --speed, they set the times"
        )
        return 1.0
    if unit.name and units.length and not unit.kind:
        raise InputError(f"{unit.name!r} is no unit that we know; --distance-unit names one")
    if (factor := units.factor(unit, "a distance")) != 1:
        tell(f"converted the distances from {unit.name} to {units.length}")
    return factor


def _among(ways: Ways, sensors: Sequence[str], homes: Sequence[str], tell: Tell) -> Matrix:
    """Other places are junctions."""
    if shared := set(homes) & set(sensors):
        raise InputError(f"{shared.pop()!r} names both a sensor and a station")
    names, direct = [*sensors, *homes], ways.direct
    place = {label: number for number, label in enumerate(ways.places or ())}
    absent = [name for name in sensors if name not in place]
    junctions = sorted(set(place) - set(names), key=place.__getitem__)
    if absent and (junctions or not ways.is_list):
        other = f", but has {quoted(junctions)}; do the ids match?" if junctions else ""
        raise InputError(f"lacks the sensors {quoted(absent)}{other}")
    check_sites(len(names))
    present = [number for number, name in enumerate(names) if name in place]
    sites = [place[names[number]] for number in present]
    known = direct[sites]
    if junctions:
        tell(f"{len(junctions):,} other places serve as junctions: {quoted(junctions)}")
        ends = np.nonzero(direct < np.inf)
        graph = sparse.csr_array((direct[ends], np.array(ends, np.int32)), direct.shape)
        known = dijkstra(graph, indices=sites)
    own = np.full((len(names), len(names)), np.inf)
    own[np.ix_(present, present)] = known[:, sites]
    np.fill_diagonal(own, 0)
    # The two directions sum the same path in opposite orders.
    return np.minimum(own, own.T) if (direct == direct.T).all() else own


def _straight(sites: Sequence[Site], others: Sequence[Site]) -> Matrix:
    return np.asarray(cdist(*([(site.x, site.y) for site in each] for each in (sites, others))))


def _detours(direct: Matrix, survey: Survey) -> Matrix:
    """Each road over its straight line, or just 1 if there is none to compare."""
    straight = _straight(*[[*survey.sensors, *survey.stations]] * 2)
    both = (straight > 0) & (direct > 0) & (direct < np.inf)
    return direct[both] / straight[both] if both.any() else np.ones(1)


def _check_scale(direct: Matrix, survey: Survey, ways: Ways, options: ReadOptions) -> None:
    if ways.unit.kind and not (survey.units.length or survey.stated.get("crs")):
        # The roads alone have a unit, and the instance takes it.
        return
    is_sketch = not options.own_units.length or survey.distances is not None
    shortest = _SHORTEST_IN_A_SKETCH if is_sketch else _SHORTEST_DETOUR
    if not shortest <= (detour := np.median(_detours(direct, survey))) <= _LONGEST_DETOUR:
        raise InputError(
            f"its roads are typically {detour:.2g} of the straight line, so they are likely in "
            "another unit; --distance-unit says which, as in --distance-unit km"
        )
