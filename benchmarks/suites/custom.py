"""A user's own study, from a TOML file."""

import glob
import tomllib
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from ceem_mc.benchmarks.study import Study, methods_from
from ceem_mc.benchmarks.suites.cases import file_cases, grid_cases
from ceem_mc.formats.documents import validated
from ceem_mc.formats.text import MOST_NESTING, located, read_text
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.files import PathLike
from ceem_mc.problem.rules import switches_of


class _StudyFile(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    methods: list[str]
    grid: dict[str, Any] | None = None
    files: list[str] = []
    file_options: dict[str, Any] = {}
    rules: dict[str, Any] = {}
    options: dict[str, Any] = {}
    repeats: int = 5
    seed: int = 0
    time_limit: float = Study.time_limit
    references: Literal["none", "cases", "floors"] = "floors"
    reference_time_limit: float = Study.reference_time_limit
    against: Literal["bound", "best-known"] = "bound"


def read_study(path: PathLike) -> Study:
    """Paths in the file are relative to the file."""
    folder = Path(path).parent
    with located(path):
        try:
            given = validated(_StudyFile, tomllib.loads(read_text(path)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"is not valid TOML: {error}") from None
        except RecursionError:
            raise InputError(f"is nested beyond the limit of {MOST_NESTING} levels") from None
        switches_of(given.rules)
        files = [file for pattern in given.files for file in _matches(folder, pattern)]
        cases = file_cases(files, given.rules, **given.file_options)
        if given.grid is not None:
            grid = {k: v if isinstance(v, list) else [v] for k, v in given.grid.items()}
            cases += grid_cases(grid, given.repeats, given.seed, given.rules)
        common = {"options", "seed", "time_limit", "references", "reference_time_limit", "against"}
        return Study(
            "study",
            cases,
            methods_from(given.methods, folder),
            given.model_dump(mode="json", exclude=common | {"methods"}),
            **given.model_dump(include=common),
        )


def _matches(folder: Path, pattern: str) -> list[Path]:
    found = sorted(glob.glob(pattern, root_dir=folder, recursive=True))
    if not found:
        raise InputError(f"files: nothing matches {pattern!r}")
    return [folder / name for name in found]
