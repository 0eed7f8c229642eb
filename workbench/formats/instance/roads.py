"""From a file's ways to the direct distances between a network's sites. Doubts are told."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ceem_mc.formats.instance import geography
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.labels import respelt
from ceem_mc.formats.roles.names import STATION_RANK, simplified
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.formats.roles.symmetry import settled
from ceem_mc.formats.roles.way_cells import Ways, blank_matrix
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.quantities import ratio
from ceem_mc.ground.wording import counted, quoted, some
from ceem_mc.problem.distances import Matrix, check_sites

# Roads are seldom under half the straight line, or twenty times it, unless a unit is wrong.
_SHORTEST_DETOUR, _LONGEST_DETOUR = 0.5, 20
# In metres: a routing service moves each site on to a road.
_FARTHEST_FROM_ROAD = 5_000


def between_sites(
    ways: Ways,
    locations: Sequence[tuple[float, float]],
    survey: Survey,
    options: ReadOptions,
    tell: Tell,
) -> Matrix:
    """Over the sensors and then the stations, which may get their positions from `locations`."""
    sensors = survey.sensor_ids
    ways = _with_our_spelling(ways, [*sensors, *(s.id for s in survey.stations if s.id)], tell)
    places = ways.places
    is_numbered = places in [[str(n + first) for n in range(len(ways.direct))] for first in (0, 1)]
    if places is None or (is_numbered and not set(places) & set(sensors)):
        places, homes = _in_order(survey, len(ways.direct), locations, tell)
    else:
        stations = survey.stations
        homes = [_station_label(n, s.id, len(stations), places) for n, s in enumerate(stations, 1)]
    direct = _whole(ways, places, options.one_way, tell) * _to_lengths(ways, options, tell)
    direct = settled(direct, places, options.symmetric, tell)
    direct = _among(direct, places, sensors, homes, ways.is_list, tell)
    if survey.has_positions and ways.unit.kind != "time":
        _compare_with_straight_lines(direct, [*survey.sensors, *survey.stations], tell)
    return direct


def _with_our_spelling(ways: Ways, names: Sequence[str], tell: Tell) -> Ways:
    """Or a site typed in two ways would be a site and a junction."""
    if not ways.places or not (spelling := respelt(ways.places, names)):
        return ways
    tell.warn("took " + some([f"{label!r} for {name!r}" for label, name in spelling.items()]))
    labels = [spelling.get(label, label) for label in ways.places]
    place = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    own, direct = [place[label] for label in labels], blank_matrix(len(place))
    np.fmin.at(direct, np.ix_(own, own), ways.direct)
    return ways._replace(places=list(place), direct=direct)


def _in_order(
    survey: Survey, count: int, locations: Sequence[tuple[float, float]], tell: Tell
) -> tuple[list[str], list[str]]:
    """The labels of a table that has none, and those of the stations."""
    homes = [f"station {number}" for number in range(1, len(survey.stations) + 1)]
    labels, sites = [*homes, *survey.sensor_ids], [*survey.stations, *survey.sensors]
    if count != len(sites):
        raise InputError(
            f"it has no labels and {count:,} places, but there are "
            f"{counted(len(homes), 'station')} and {counted(len(survey.sensors), 'sensor')}"
        )
    found = [Site(f"sources[{n}]", None, *location) for n, location in enumerate(locations)]
    crs = survey.stated.get("crs")
    if found and (crs or not survey.has_positions):
        crs = crs or geography.centred_crs(found)
        geography.project(found, crs, survey.sensors[0] if survey.has_positions else None)
    if found and crs and survey.has_positions:
        apart = cdist(*([(site.x, site.y) for site in each] for each in (found, sites)))
        # Sites at one place keep their order.
        order = linear_sum_assignment(apart**2 - 1e-6 * np.eye(count))[1]
        if (farthest := apart[np.arange(count), order].max()) > _FARTHEST_FROM_ROAD:
            raise InputError(
                f"one of its locations lies {farthest:,.0f} m from any site left for it"
            )
        tell(f"matched its locations to the sites, which are up to {farthest:,.0f} m away")
        return [labels[site] for site in order], homes
    tell.warn("it has no labels, so took the station first, and then the sensors in their order")
    if found and crs:
        tell("took the sites' positions from its locations")
        for site, place in zip(sites, found, strict=True):
            site.x, site.y = place.x, place.y
        survey.stated["crs"], survey.has_positions = crs, True
    return labels, homes


def _station_label(number: int, name: str | None, count: int, places: Sequence[str]) -> str:
    usual = [label for label in places if count == 1 and simplified(label) in STATION_RANK]
    for label in (name, f"c{number}", *usual[: len(usual) == 1]):
        if label in places:
            return str(label)
    raise InputError(f"lacks the station {name or f'c{number}'!r}")


def _whole(ways: Ways, places: Sequence[str], one_way: bool, tell: Tell) -> Matrix:
    """With both directions, and infinity wherever there is no way."""
    direct, count = ways.direct.copy(), len(places)
    has_loop = (direct.diagonal() > 0) & (direct.diagonal() < np.inf)
    if has_loop.any() and not ways.is_list:
        own = int(has_loop.argmax())
        raise InputError(f"puts {places[own]!r} {direct[own, own]:g} from itself")
    np.fill_diagonal(direct, np.nan)
    is_length = (direct > 0) & (direct < np.inf)
    if ways.is_list:
        once = np.count_nonzero(~np.isnan(direct) & np.isnan(direct.T))
        serve = "that alone" if one_way else "both, unless --one-way is set"
        rest = f"; the {once:,} listed in one direction serve {serve}" * bool(once)
        tell(f"read as a list of {counted(int((~np.isnan(direct)).sum()), 'way')}{rest}")
    elif np.triu(is_length).any() == np.tril(is_length).any():
        tell(f"read as a square table of {count:,} places")
        one_way = True
    else:
        is_upper = np.triu(is_length).any()
        direct[(np.tril_indices if is_upper else np.triu_indices)(count)] = np.nan
        serves = "so there is no way back" if one_way else "so the other serves both directions"
        empty = "lower" if is_upper else "upper"
        tell(f"read as a table of {count:,} places whose {empty} triangle is empty, {serves}")
    direct = direct if one_way else np.where(np.isnan(direct), direct.T, direct)
    direct = _without_false_zeros(direct, places, tell)
    direct[np.isnan(direct)] = np.inf
    np.fill_diagonal(direct, 0)
    return direct


def _without_false_zeros(direct: Matrix, places: Sequence[str], tell: Tell) -> Matrix:
    """Two places with nothing between them are equally far from any third."""
    tails, heads = np.nonzero(direct == 0)
    if not len(tails):
        return direct
    known = np.where(direct < np.inf, direct, np.nan)
    thirds = known[:, :: 1 + len(direct) // 24]
    lengths = known[known > 0]
    slack = 0.2 * float(np.median(lengths)) if len(lengths) else 0.0
    is_false = np.zeros(len(tails), dtype=bool)
    for third in thirds.T:
        is_false |= np.abs(third[tails] - third[heads]) > slack
    is_false |= is_false.mean() > 0.25
    for chosen, fate in (
        (is_false, "for no direct way, as their other distances differ; write - for that"),
        (~is_false, "as they are; if a zero means that there is no road, write - instead"),
    ):
        if chosen.any():
            pair = f"{places[tails[chosen][0]]!r} and {places[heads[chosen][0]]!r}"
            zeros = counted(int(chosen.sum()), "zero")
            tell.warn(f"took {zeros} between distinct places, such as {pair}, {fate}")
    direct[tails[is_false], heads[is_false]] = np.inf
    return direct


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
    if (factor := units.factor(unit, "a distance")) != 1:
        tell(f"converted the distances from {unit.name} to {units.length}")
    return factor


def _among(
    direct: Matrix,
    places: Sequence[str],
    sensors: Sequence[str],
    homes: Sequence[str],
    is_list: bool,
    tell: Tell,
) -> Matrix:
    """Other places are junctions."""
    if shared := set(homes) & set(sensors):
        raise InputError(f"{shared.pop()!r} names both a sensor and a station")
    names, place = [*sensors, *homes], {label: number for number, label in enumerate(places)}
    for name in (name for name in names if name not in place and name.lstrip("0") in place):
        # A spreadsheet has made 007 into 7.
        if name.lstrip("0") not in names:
            place[name] = place.pop(name.lstrip("0"))
    absent = [name for name in sensors if name not in place]
    junctions = sorted(set(place) - set(names), key=place.__getitem__)
    if absent and (junctions or not is_list):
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


def _compare_with_straight_lines(direct: Matrix, sites: Sequence[Site], tell: Tell) -> None:
    points = [(site.x, site.y) for site in sites]
    straight = cdist(points, points)
    both = (straight > 0) & (direct > 0) & (direct < np.inf)
    detour = float(np.median(direct[both] / straight[both])) if both.any() else 1.0
    if not _SHORTEST_DETOUR <= detour <= _LONGEST_DETOUR:
        tell.warn(
            f"its roads are far {'shorter' if detour < 1 else 'longer'} than straight lines, "
            f"typically {detour:.3g} times; are they in another unit, or minutes? Name the unit in "
            "each file's header, as in distance (km) and x (m)"
        )
