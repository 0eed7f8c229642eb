"""The command `init`."""

import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from ceem_mc.cli.terminal import show
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.files import check_writable, make_folder, write_text

_FILES = ("heuristic.py", "study.toml")


def init(folder: Annotated[Path, typer.Argument(help="The folder to write into.")]) -> None:
    """Write a working heuristic and a study of it, to start your own from."""
    for name in _FILES:
        if (folder / name).exists():
            raise InputError(f"{folder / name} is already there, and would be lost")
    make_folder(folder)
    check_writable(*(folder / name for name in _FILES))
    for name in _FILES:
        text = resources.files("ceem_mc.starter").joinpath(name).read_text(encoding="utf-8")
        write_text(folder / name, text)
    study = ["ceem-mc", "bench", "study", str(folder / "study.toml"), "--out", str(folder / "out")]
    written = " and ".join(str(folder / name) for name in _FILES)
    show(f"Wrote {written}. For a verdict, run\n  {shlex.join(study)}")
