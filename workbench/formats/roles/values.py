"""Read a row's cells as a site's numbers, in the instance's units."""

import functools
from collections.abc import Sequence

from ceem_mc.formats.cells.grid import Row, as_text
from ceem_mc.formats.cells.numerals import Cell, Mark, parse_number
from ceem_mc.formats.roles.layout import Layout
from ceem_mc.formats.roles.measures import SPARED_BY
from ceem_mc.formats.roles.survey import Site
from ceem_mc.formats.roles.units import number_and_unit, per_time, suits
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.quantities import Unit
from ceem_mc.problem.units import Units

_AXES = {"lon": "x", "lat": "y"}
BLANKS = ("", "-", "--", "NA", "N/A", "n/a")


class SiteReader:
    def __init__(self, layout: Layout, mark: Mark, units: Units) -> None:
        self._layout, self._mark, self._units = layout, mark, units
        self._scale = functools.cache(self._find_scale)

    def site(self, row: Row, roles: Sequence[str], order: int | None = None) -> Site:
        columns = self._layout.roles
        name = as_text(row.cell(columns["id"])) if "id" in columns else None
        site = Site(row.place, name, 0.0, 0.0, order=order)
        for role in roles:
            try:
                self._set(site, role, row.cell(columns[role]))
            except InputError as error:
                is_note = not row.numerals and not row.key and len(row.cells) != len(columns)
                hint = "; if it is a note, put # before it" * is_note
                hint += f"; {SPARED_BY[role]} leaves that column out" if role in SPARED_BY else ""
                raise InputError(f"{row.place}: {error}{hint}") from None
        return site

    def _set(self, site: Site, role: str, cell: Cell) -> None:
        if role in ("z", "service") and cell in BLANKS:
            return
        digits, own = number_and_unit(cell)
        number = parse_number(role, digits, self._mark)
        if own and ":" in str(cell) and self._layout.head_unit(role).name not in ("", "h"):
            raise InputError(f"{role} {cell} may be h:mm or mm:ss; write it as in 15 min")
        factor, is_share = self._scale(role, own, is_zero=number == 0)
        if not is_share:
            setattr(site, _AXES.get(role, role), number * factor)
        elif role == "rate":
            site.rate_share = number * factor / 100
        else:
            percent = number * factor
            site.remaining_share = (percent if role == "remaining" else 100 - percent) / 100

    def _find_scale(self, role: str, own: Unit | None, *, is_zero: bool) -> tuple[float, bool]:
        """The factor of cells with this unit of their own, and whether it gives a percentage."""
        layout, head = self._layout, self._layout.head_unit(role)
        unit = per_time(own, head.per) if own else head
        if own and not suits(unit, role):
            raise InputError(f"{role} cannot be in {unit.name}")
        kinds = {unit.kind, layout.unit(role).kind}
        if len(kinds) > 1 and "" in kinds and "share" not in kinds and not is_zero:
            raise InputError(f"{role} has a unit in some cells alone; name it in the header")
        factor = self._units.factor(unit, layout.label(layout.roles[role]))
        if role == "z" and "depth" in layout.name(layout.roles[role]).casefold():
            factor = -factor
        return factor * (100 if unit.amount == "fraction" else 1), unit.kind == "share"
