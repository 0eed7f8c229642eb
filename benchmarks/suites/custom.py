"""A user's own study, from a TOML file or from a dict with the same keys."""

import glob
import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from ceem_mc.benchmarks.study import Against, Study, methods_from
from ceem_mc.benchmarks.suites.cases import file_cases, grid_cases, held_cases
from ceem_mc.benchmarks.suites.recipes import STANDARD
from ceem_mc.benchmarks.suites.standard import standard_cases
from ceem_mc.formats.bytes.limits import MOST_NESTING
from ceem_mc.formats.bytes.text import read_text
from ceem_mc.formats.own.documents import validated
from ceem_mc.formats.remarks import located
from ceem_mc.ground.errors import InputError, check_type
from ceem_mc.ground.files import PathLike, check_path
from ceem_mc.problem import Rules
from ceem_mc.problem.instance import AIMS, check_instance
from ceem_mc.problem.objective import ObjectiveName, Operation
from ceem_mc.problem.rules import switches_of
from ceem_mc.problem.timing import TIMING_KEYS
from ceem_mc.problem.units import Amount
from ceem_mc.replay.defaults import for_many_rounds
from ceem_mc.replay.scenario import Scenario
from ceem_mc.solving.user_code.constraints import Constraints

_TIMING = (*TIMING_KEYS, *AIMS)


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class _Standard(_Table):
    name: str = STANDARD
    sensors: list[int] | None = None
    kinds: list[str] | None = None


class _Timed(_Table):
    speed: Amount | None = None
    power: Amount | None = None
    service: Amount | None = None
    period: Amount | None = None
    horizon: Amount | None = None
    refill: Amount | None = None


class _Replay(_Timed):
    rounds: int
    rate: Amount | None = None
    revival: bool = True


class _Study(_Timed):
    methods: Any
    under_test: str | None = None
    depends: dict[str, list[str] | str] = {}
    replay: dict[str, Any] | None = None
    constraints: Any = None
    grid: dict[str, Any] | None = None
    files: list[str] = []
    file_options: dict[str, Any] = {}
    instances: list[Any] = []
    standard: dict[str, Any] | None = None
    rules: dict[str, Any] = {}
    operation: Operation | None = None
    objective: ObjectiveName | None = None
    options: dict[str, Any] = {}
    repeats: int = 5
    seeds: int = 1
    seed: int = 0
    time_limit: float = Study.time_limit
    references: Literal["none", "cases", "floors"] = "floors"
    reference_time_limit: float = Study.reference_time_limit
    against: Against = "bound"
    certificates: bool = False


def read_study(path: PathLike) -> Study:
    """Read a study, for `run_study`.

    Args:
        path: Its TOML file. Paths in it are relative to the file.
    """
    check_path(path)
    with located(path):
        try:
            document = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"is not valid TOML: {error}") from None
        except RecursionError:
            raise InputError(f"is nested beyond the limit of {MOST_NESTING} levels") from None
        return study_from(document, Path(path).parent)


def study_from(document: Mapping[str, Any], folder: Path = Path()) -> Study:
    given = validated(_Study, {key: _plain(v, key == "files") for key, v in document.items()})
    if given.replay is None:
        return _single_rounds(given, folder)
    of_references = {"references", "reference_time_limit", "against", "certificates"}
    if keys := of_references & given.model_fields_set:
        raise InputError(f"a replay has no reference, so {min(keys)} cannot be set")
    with located("replay"):
        settings = validated(_Replay, given.replay).model_dump(exclude_none=True)
    if "rate" in settings and given.files:
        given.file_options = {"keep_rates": False, **given.file_options}
    study = replace(_single_rounds(given, folder), references="none", replay=settings)
    for case in (case for case in study.cases if not case.is_repeat):
        try:
            instance = case.instance()
            instance.units.check(settings)
            Scenario.checked(instance, settings)
            for_many_rounds(instance, instance.e_max if "e_max" in given.file_options else None)
        except InputError as error:
            cause = str(error).partition(", or import")[0].replace("--e-max", "file_options.e_max")
            raise InputError(f"replay: {case.name}: {cause.replace('--', '')}") from None
    return study


def _single_rounds(given: _Study, folder: Path) -> Study:
    check_type("methods", given.methods, list | dict, "a list, or a table of labels and methods")
    switches_of(given.rules)
    common = given.model_dump(
        include={"seed", "seeds", "time_limit", "reference_time_limit", "against", "under_test"}
    )
    common["certificates"] = given.certificates
    if given.constraints is not None:
        common["constraints"] = Constraints.of(given.constraints, folder)
    depends = {
        k: [files] if isinstance(files, str) else files for k, files in given.depends.items()
    }
    methods = methods_from(given.methods, given.options, folder, depends)
    if given.standard is not None:
        fixed = {"grid", "files", "instances", "rules", "references", *_TIMING}
        if keys := fixed & given.model_fields_set:
            raise InputError(f"the standard set is fixed, so {min(keys)} cannot be set")
        with located("standard"):
            chosen = validated(_Standard, given.standard)
            cases = standard_cases(**vars(chosen))
        return Study(chosen.name, cases, methods, {}, references="shipped", **common)
    for instance in given.instances:
        check_instance(instance)
    files = [file for pattern in given.files for file in _matches(folder, pattern)]
    beside = {
        name: folder / path
        for name, path in given.file_options.items()
        if name in ("distances", "durations", "stations_file") and isinstance(path, str)
    }
    timing = given.model_dump(include=set(_TIMING), exclude_none=True)
    cases = file_cases(files, given.rules, **given.file_options | beside | timing)
    cases += held_cases(given.instances, given.rules, **timing)
    if given.grid is not None:
        cases += grid_cases(_grid(given.grid, timing), given.repeats, given.seed, given.rules)
    settings = given.model_dump(include={"grid", "files", "file_options", "rules", "repeats"})
    settings |= timing
    return Study("study", cases, methods, settings, references=given.references, **common)


def _grid(given: Mapping[str, Any], timing: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of each parameter. `rates` is a pair, so only a list of pairs sweeps it."""
    if twice := given.keys() & timing.keys():
        raise InputError(f"{min(twice)} is set both for the whole study and in its grid; keep one")

    def is_swept(key: str, value: Any) -> bool:
        return isinstance(value, list) and (key != "rates" or list in map(type, value))

    return {k: v if is_swept(k, v) else [v] for k, v in {**given, **timing}.items()}


def _plain(value: Any, holds_patterns: bool = False) -> Any:
    """What Python code holds, as TOML would have it. A Path is never a pattern."""
    if isinstance(value, Rules):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each, holds_patterns) for each in value]
    if isinstance(value, os.PathLike):
        return glob.escape(os.fspath(value)) if holds_patterns else os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _matches(folder: Path, pattern: str) -> list[Path]:
    found = sorted(glob.glob(pattern, root_dir=folder, recursive=True))
    if not found:
        raise InputError(f"files: nothing matches {pattern!r}")
    return [folder / name for name in found]
