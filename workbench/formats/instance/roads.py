"""From a file's ways to the direct distances and durations between a network's sites."""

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
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.labels import likeness, respelt
from ceem_mc.formats.roles.names import STATION_RANK, simplified
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.formats.roles.way_cells import Roads, Ways, blank_matrix
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.quantities import Unit, ratio
from ceem_mc.ground.wording import counted, listed, quoted, some
from ceem_mc.problem.distances import Matrix, check_sites
from ceem_mc.problem.units import Units

# A typical road is so many times the straight line, unless a unit is wrong. Positions that have no
# unit, or came with distances, may be a sketch.
_SHORTEST_DETOUR, _SHORTEST_IN_A_SKETCH, _LONGEST_DETOUR = 0.9, 0.05, 20
# In metres: a routing service moves each site on to a road.
_BY_THE_ROAD, _FARTHEST_FROM_ROAD = 100, 5_000
# Times without a unit must imply a speed between these, in km/h, or within a factor of one given.
_SLOWEST, _FASTEST, _SPEED_FACTOR = 1, 200, 5
# Rounded straight lines stray from the true ones by up to this share.
_ROUNDING = 0.02
Order = NDArray[np.intp]
# Each site's row in a table without labels, and its metres from that row's location.
Match = tuple[Order, Matrix | float]


def add_roads(roads: Roads, survey: Survey, options: ReadOptions) -> None:
    """Give the survey its tables. Its sites may get their positions from them."""
    matches: dict[object, Match] = {}
    lengths, speed = survey.distances, options.speed
    if ways := roads.get("distances"):
        with located(ways.file):
            size = _to_lengths(ways.unit, options, Tell(ways.file))
            lengths, off_road = _between_sites(ways, size, survey, options, matches)
            if survey.has_positions and not options.distance_unit:
                _check_scale(lengths + off_road, survey, ways, options)
        survey.distances = lengths + off_road
    if ways := roads.get("durations"):
        tell = Tell(ways.file)
        with located(ways.file):
            times, off_road = _between_sites(ways, 1.0, survey, options, matches)
            if lengths is None and not (speed or survey.has_positions):
                raise InputError(
                    "it has times, and the sites have no positions, so nothing says how long a "
                    "leg is; give --speed, or lengths with --distances"
                )
            is_measured = lengths is not None or survey.has_positions
            pace = float(np.median(_detours(times, survey, lengths))) if is_measured else np.inf
            size = _to_seconds(ways.unit, pace, options, tell)
        off_road /= speed or 1 / (size * pace)
        survey.durations = (size * times + off_road).round(9)
        if lengths is None and speed:
            tell("its numbers are times, so took a leg's length to be its time × the speed")
            survey.distances = survey.durations * speed
        elif lengths is None:
            tell("its numbers are times, so lengths are the straight lines")


def _between_sites(
    ways: Ways, size: float, survey: Survey, options: ReadOptions, matches: dict[object, Match]
) -> tuple[Matrix, Matrix]:
    """The entries times `size`, over the sensors and then the stations, and each leg's length off
    the road. `matches` keeps two tables of the same places in the same order.
    """
    sensors, stations, tell = survey.sensor_ids, survey.stations, Tell(ways.file)
    ways = _with_our_spelling(ways, [*sensors, *(s.id for s in stations if s.id)], tell)
    places = ways.places or [f"place {n}" for n in range(1, len(ways.direct) + 1)]
    what = "durations" if ways.unit.kind == "time" else "distances"
    direct = settled(
        _whole(ways, places, options.one_way, tell) * size, places, options.symmetric, tell, what
    )
    is_numbered = places in [[str(n + first) for n in range(len(places))] for first in (0, 1)]
    if ways.places is None or (is_numbered and not set(places) & set(sensors)):
        if (key := (*places, *ways.locations)) not in matches:
            matches[key] = _in_order(ways._replace(direct=direct), survey, tell)
        order, apart = matches[key]
        direct, labels = direct[np.ix_(order, order)], [places[row] for row in order]
    else:
        homes = [_station_label(n, s.id, len(stations), places) for n, s in enumerate(stations, 1)]
        direct = _among(ways._replace(direct=direct), sensors, homes, tell)
        labels, apart = [*sensors, *homes], 0.0
    moved = dict(zip(places, ways.off_road, strict=False))
    metres = np.maximum([moved.get(label, 0) for label in labels], apart)
    return direct, _off_road(metres, what, survey, options.own_units, tell)


def _off_road(metres: Matrix, what: str, survey: Survey, units: Units, tell: Tell) -> Matrix:
    """A service's legs end on the road, so the rest of the way would be free."""
    metres = np.where(metres > _BY_THE_ROAD, metres, 0)
    names = [*survey.sensor_ids, *(station.id or "a station" for station in survey.stations)]
    if far := [f"{names[site]!r} {metres[site]:,.0f} m" for site in metres.nonzero()[0]]:
        tell.warn(f"added the straight way from the road to the {what} of {some(far)}")
    legs = np.add.outer(metres, metres) * ratio("m", units.length or "m")
    np.fill_diagonal(legs, 0)
    return np.asarray(legs)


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


def _in_order(ways: Ways, survey: Survey, tell: Tell) -> Match:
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
        if (farthest := (away := apart[np.arange(count), order]).max()) > _FARTHEST_FROM_ROAD:
            raise InputError(f"one of its locations is {farthest:,.0f} m from any site left for it")
        tell(f"matched its locations to the sites, which are up to {farthest:,.0f} m away")
        return order, away
    if survey.has_positions:
        return _order_that_fits(ways.direct, survey, in_file, tell), 0.0
    tell("it has no labels, so took the sites in their file's order")
    if found:
        tell("took the sites' positions from its locations")
        for site, row in zip(sites, in_file, strict=True):
            site.x, site.y = found[row].x, found[row].y
        survey.stated["crs"], survey.has_positions = crs, True
    return in_file, 0.0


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
    elif (is_upper := np.triu(is_length).any()) == np.tril(is_length).any() or ways.says_direction:
        one_way, what = True, f"a square table of {len(places):,} places"
    else:
        direct[(np.tril_indices if is_upper else np.triu_indices)(len(places))] = np.nan
        what = f"a table whose {'lower' if is_upper else 'upper'} triangle is empty"
    serves = "one direction" if one_way else "both directions, unless --one-way is set"
    tell(f"read as {what}; each entry serves {serves}")
    direct = direct if one_way else np.where(np.isnan(direct), direct.T, direct)
    if not (ways.is_list or ways.says_direction) and _zeros_are_gaps(direct, places):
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


def _to_seconds(unit: Unit, pace: float, options: ReadOptions, tell: Tell) -> float:
    """`pace` is a typical entry for each unit of length."""
    units, speed = options.own_units, options.speed
    if unit.amount or units == Units():
        # Where nothing has a unit, all times are plain seconds.
        tell(f"its times are in {unit.name or 's'}")
        return ratio(unit.amount or "s", "s")
    if speed:
        least, most = speed / _SPEED_FACTOR, speed * _SPEED_FACTOR
    else:
        least, most = np.array([_SLOWEST, _FASTEST]) * ratio("km/h", f"{units.length or 'm'}/s")
    speeds = {name: 1 / (pace * ratio(name, "s")) for name in ("s", "min", "h")}
    fitting = [name for name in speeds if (speed or units.length) and least <= speeds[name] <= most]
    if len(fitting) != 1:
        raise InputError("its times have no unit; --duration-unit names it: s, min or h")
    shown = units.spoken("speed", speeds[fitting[0]], 2)
    tell(
        f"took its times for {fitting[0]}, as only that gives a likely speed, {shown}; "
        "--duration-unit sets it"
    )
    return ratio(fitting[0], "s")


def _to_lengths(unit: Unit, options: ReadOptions, tell: Tell) -> float:
    units = options.own_units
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


def _detours(direct: Matrix, survey: Survey, lengths: Matrix | None = None) -> Matrix:
    """Each entry over its length or else its straight line, or just 1 if none can be compared."""
    if lengths is None:
        lengths = _straight(*[[*survey.sensors, *survey.stations]] * 2)
    both = (lengths > 0) & (lengths < np.inf) & (direct > 0) & (direct < np.inf)
    return direct[both] / lengths[both] if both.any() else np.ones(1)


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
