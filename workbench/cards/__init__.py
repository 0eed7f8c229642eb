"""How values look in a notebook. Each module has `card`, for the class that it is named after."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from ceem_mc.ground.templates import template

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 25


class Tabular(Protocol):
    """As a report's tables are."""

    @property
    def title(self) -> str: ...
    @property
    def header(self) -> Sequence[str]: ...
    @property
    def cells(self) -> Sequence[Sequence[str]]: ...
    @property
    def footer(self) -> Sequence[str]: ...


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    cells: Sequence[Sequence[str]]
    title: str = ""
    footer: Sequence[str] = ()


@dataclass(frozen=True)
class Card:
    """`blocks` are lines of text and tables, in their order."""

    title: str
    blocks: Sequence[str | Tabular]
    figure: "Figure | None" = None

    def html(self) -> str:
        picture = ""
        if self.figure:
            from ceem_mc.plots.style import rendered

            picture = base64.b64encode(rendered(self.figure, "png")).decode()
        return template("cards/card.html.j2").render(card=self, picture=picture, most=MOST_ROWS)
