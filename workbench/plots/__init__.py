"""Figures."""

from pathlib import Path

from ceem_mc.ground.errors import check_choice
from ceem_mc.ground.files import PathLike, check_path

# Here, so that an ending can be told without loading matplotlib.
PICTURE_ENDINGS = (".png", ".pdf", ".svg")


def check_picture(path: PathLike) -> None:
    check_path(path)
    check_choice("the picture's ending", Path(path).suffix.lower(), PICTURE_ENDINGS)
