"""Read a row's cells as a site's numbers."""

from collections.abc import Mapping, Sequence

from ceem_mc.formats.cells.grid import Row, as_text
from ceem_mc.formats.cells.numerals import (
    Mark,
    parse_number,
)
from ceem_mc.formats.roles.layout import Layout
from ceem_mc.formats.roles.survey import Site
from ceem_mc.ground.errors import InputError

_AXES = {"lon": "x", "lat": "y"}


class SiteReader:
    def __init__(self, layout: Layout, mark: Mark, factors: Mapping[str, float]) -> None:
        self._roles, self._mark, self._factors = layout.roles, mark, factors
        self._is_per_time = bool(layout.unit("rate").per)
        self._in_percent = {role for role in layout.roles if layout.unit(role).kind == "share"}

    def site(self, row: Row, roles: Sequence[str], order: int | None = None) -> Site:
        name = as_text(row.cell(self._roles["id"])) if "id" in self._roles else None
        site = Site(row.place, name, 0.0, 0.0, order=order)
        try:
            for role in roles:
                self._set(site, role, row)
        except InputError as error:
            is_note = not row.numerals and not row.key and len(row.cells) != len(self._roles)
            hint = "; if it is a note, put # before it" * is_note
            raise InputError(f"{row.place}: {error}{hint}") from None
        return site

    def _set(self, site: Site, role: str, row: Row) -> None:
        cell = row.cell(self._roles[role])
        has_sign = isinstance(cell, str) and cell.endswith("%")
        is_share = role in ("remaining", "demand", "rate") and (
            has_sign or role in self._in_percent
        )
        number = parse_number(
            role, as_text(cell).rstrip("% ") if is_share and has_sign else cell, self._mark
        )
        if not is_share:
            setattr(site, _AXES.get(role, role), number * self._factors.get(role, 1))
        elif role != "rate":
            site.remaining_share = (number if role == "remaining" else 100 - number) / 100
        elif self._is_per_time:
            site.rate_share = number * self._factors.get(role, 1) / 100
        else:
            raise InputError(f"the rate {cell} names no time; head its column as in drain (%/day)")
