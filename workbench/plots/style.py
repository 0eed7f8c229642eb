"""Colours, text and saving, shared by all figures. Nothing here touches pyplot's global state."""

import io
import itertools
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ceem_mc.ground.files import PathLike, replacing
from ceem_mc.plots import check_picture

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933")
GREY = "#666666"
DEAD: dict[str, Any] = {"marker": "x", "color": "#E00000", "ms": 7, "mew": 1.6}
# For a label that lines may cross.
HALO = [withStroke(linewidth=2.2, foreground="white")]
MARKERS = "osD^vP*X"
DASHES = ("-", "--", ":", "-.")


def series_style(index: int) -> dict[str, str]:
    """Colour and marker both differ, so that a grey print still reads."""
    turn, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "marker": MARKERS[(place + turn) % len(MARKERS)]}


def literal(text: str) -> str:
    """Users' text for a label: dollar signs would start mathematics, and "_" hides an entry."""
    shown = "".join(char if char.isprintable() or char == "\n" else "\ufffd" for char in text)
    return ("\u200b" if shown.startswith("_") else "") + shown.replace("$", r"\$")


class _ShownFigure(Figure):
    """Without pyplot, a notebook would show only a figure's name."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return rendered(self, "png"), {"width": int(75 * self.get_figwidth())}


def panels(count: int, across: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    across = min(across, count)
    down = -(-count // across)
    figure = _ShownFigure(figsize=(max(5.0, width * across), height * down), layout="constrained")
    axes = [figure.add_subplot(down, across, number + 1) for number in range(count)]
    for each, side in itertools.product(axes, ("top", "right")):
        each.spines[side].set_visible(False)
    return figure, axes


def rendered(figure: Figure, kind: str) -> bytes:
    picture = io.BytesIO()
    # Publishers refuse the Type 3 fonts that matplotlib embeds unless told otherwise.
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}):
        # An id in a script that the font lacks is drawn as boxes, which needs no warning.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=kind, dpi=130)
    return picture.getvalue()


def save(figure: Figure, path: PathLike) -> bytes:
    check_picture(path)
    picture = rendered(figure, Path(path).suffix.lower()[1:])
    with replacing(path) as draft:
        draft.write_bytes(picture)
    return picture
