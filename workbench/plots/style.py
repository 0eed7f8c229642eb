"""Colours, text and saving, shared by all figures. Nothing here touches pyplot's global state."""

import io
import itertools
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from ceem_mc.ground.errors import check_choice
from ceem_mc.ground.files import PathLike, check_path, replacing
from ceem_mc.plots import PICTURE_ENDINGS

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


def rendered(figure: Figure, kind: str, note: str = "") -> bytes:
    """The note gets room of its own, beneath all else."""
    picture, (width, height) = io.BytesIO(), figure.get_size_inches()
    lines = textwrap.wrap(note, int(16.5 * width))
    box = Bbox([[0, -0.05 - 0.13 * len(lines)], [width, height]]) if lines else None
    # Publishers refuse the Type 3 fonts that matplotlib embeds unless told otherwise.
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}):
        # An id in a script that the font lacks is drawn as boxes, which needs no warning.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if lines and figure.legends:
            _fix_legends(figure)
        text = figure.text(0.01, 0, literal("\n".join(lines)), va="top", fontsize=7.5)
        figure.savefig(picture, format=kind, dpi=130, bbox_inches=box)
    text.remove()
    return picture.getvalue()


def _fix_legends(figure: Figure) -> None:
    """They would follow the picture's edge. An anchored one gets no room, so lay out first."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine("none")
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)


def save(figure: Figure, path: PathLike, note: str = "") -> bytes:
    check_path(path)
    check_choice("the picture's ending", Path(path).suffix.lower(), PICTURE_ENDINGS)
    picture = rendered(figure, Path(path).suffix.lower()[1:], note)
    with replacing(path) as draft:
        draft.write_bytes(picture)
    return picture
