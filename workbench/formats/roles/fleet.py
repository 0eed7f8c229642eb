"""Choose among the stations that a file has, and take e_max from its chargers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ceem_mc.formats.cells.grid import Row
from ceem_mc.formats.cells.numerals import decimal_mark
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.layout import Layout
from ceem_mc.formats.roles.names import CHARGER, ENERGY_ROLES
from ceem_mc.formats.roles.stations import CHOSEN, best_rank
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.formats.roles.units import number_and_unit, suits
from ceem_mc.formats.roles.values import BLANKS, SiteReader
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import some
from ceem_mc.problem.units import Units


class Station(NamedTuple):
    """`layout` has the columns that sensors may not need, for a charger's own energy."""

    rank: int
    site: Site
    row: Row
    layout: Layout


def settle_stations(
    survey: Survey, stations: Sequence[Station], options: ReadOptions, tell: Tell
) -> None:
    best = best_rank(station.rank for station in stations)
    kept = [station for station in stations if station.rank in (CHOSEN, best)]
    survey.stations = [station.site for station in kept]
    for station in () if options.ignore_limits else kept:
        if re.search("[1-9]", station.layout.text(station.row, "service")):
            raise InputError(
                f"{station.site.place}: the model has no service time at a station; take it off "
                "--period, and give --ignore-limits"
            )
    if outranked := [s.site.place for s in stations if s.rank not in (CHOSEN, best)]:
        tell(
            f"left out {some(outranked)}: chargers start at their own rows, else at "
            "depots, else at bases, else at sinks. --station chooses otherwise"
        )
    energies = {
        s.site.place: _own_energy(s, survey.units, options)
        for s in kept
        if s.rank == CHARGER and options.e_max is None
    }
    if len(amounts := set(energies.values()) - {None}) > 1:
        each = some([f"{energy:g} in {place}" for place, energy in energies.items() if energy])
        raise InputError(
            f"its chargers' energies differ ({each}), but all share one e_max; give --e-max"
        )
    if amounts:
        survey.stated["e_max"] = amounts.pop()
        tell(f"e_max = {survey.stated['e_max']:g}, the chargers' own energy")
    unused = [
        s.site.place
        for s in kept
        if s.site.place not in energies
        and any(s.layout.text(s.row, role).strip("0.,-") for role in ENERGY_ROLES)
    ]
    if unused:
        tell(f"ignored the station's own energy in {some(unused)}; --e-max sets a charger's")


def _own_energy(station: Station, units: Units, options: ReadOptions) -> float | None:
    """What a charger has left, or else its capacity."""
    layout, row = station.layout, station.row
    roles = [
        r
        for r in ("capacity", "remaining")
        if layout.text(row, r).strip("-") not in BLANKS and suits(layout.unit(r), r)
    ]
    cells = [(row.place, number_and_unit(row.cell(layout.roles[role]))[0]) for role in roles]
    own = SiteReader(layout, options.decimal or decimal_mark(cells, True), units).site(row, roles)
    return own.remaining or (own.capacity or 0.0) * (own.remaining_share or 1.0) or None
