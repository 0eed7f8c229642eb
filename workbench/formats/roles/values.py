"""Read a row's cells as a site's numbers."""

from collections.abc import Sequence

from ceem_mc.formats.cells.grid import Row, as_text
from ceem_mc.formats.cells.numerals import (
    Mark,
    parse_number,
)
from ceem_mc.formats.roles.layout import Layout
from ceem_mc.formats.roles.survey import Site
from ceem_mc.ground.errors import InputError


class SiteReader:
    def __init__(self, layout: Layout, mark: Mark, rate_factor: float) -> None:
        self._roles, self._mark, self._rate_factor = layout.roles, mark, rate_factor
        self._in_percent = {role for role in layout.roles if layout.unit(role).kind == "share"}

    def site(self, row: Row, roles: Sequence[str]) -> Site:
        name = as_text(row.cell(self._roles["id"])) if "id" in self._roles else None
        site = Site(row.place, name, 0.0, 0.0)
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
        if role in ("remaining", "demand") and (has_sign or role in self._in_percent):
            number = parse_number(
                role, as_text(cell).rstrip("% ") if has_sign else cell, self._mark
            )
            site.remaining_share = (number if role == "remaining" else 100 - number) / 100
        else:
            number = parse_number(role, cell, self._mark)
            axis = {"lon": "x", "lat": "y"}.get(role, role)
            setattr(site, axis, number * self._rate_factor if role == "rate" else number)
