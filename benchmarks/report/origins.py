"""Where a study's instances came from, in enough detail to make them again."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.contents import Contents
from ceem_mc.benchmarks.study import Case
from ceem_mc.ground.wording import counted, listed, some
from ceem_mc.problem.generator import FLEET_SHARE, LOW_LEVEL, MOST_REMAINING, generate

_ENERGIES = ("e_max", "e_low", "alpha", "beta", "theta")
_OF_GENERATOR = ("sensors", "chargers", "layout", "stations", "side", "capacity", *_ENERGIES)
_ONLY_IF_SET = ("height", "rates", "one_way")
_DEFAULTS = {name: each.default for name, each in inspect.signature(generate).parameters.items()}
_DEFAULTS |= {
    "side": "5√n",
    "e_max": f"{FLEET_SHARE} × demand / m",
    "e_low": f"{LOW_LEVEL} × the least capacity",
}
_AUTO_THETA = "0.9 × min(1, demand / (m·e_max))"
_MOST_VALUES = 12


def origins(contents: Contents, rows: pd.DataFrame) -> Iterator[str]:
    """`rows` has one for each instance that is reported."""
    names, settings = set(rows.instance), contents.settings
    cases = [case for case in contents.cases if case.name in names]
    if drawn := [case for case in cases if case.is_generated]:
        keys = [*_OF_GENERATOR, *(k for k in _ONLY_IF_SET if any(c.source.get(k) for c in drawn))]
        repeats = len({case.labels.get("repeat") for case in drawn})
        yield (
            f"ceem-mc's generator drew {_how_many(drawn, cases)}, {repeats:,} for each setting, "
            f"from the seed {settings['seed']}, with each sensor's energy uniform from 0 to "
            f"{MOST_REMAINING} of its capacity, and with {_parameters(drawn, keys)}."
        )
    if given := [case for case in cases if not case.is_generated]:
        source = f"the shipped set {settings['suite']}" if given[0].known else "files or code"
        options = [f"{key} {value}" for key, value in settings.get("file_options", {}).items()]
        yield (
            f"From {source} came {_how_many(given, cases)} ({some([c.name for c in given], 3)})"
            f"{f', read with {listed(options)},' if options else ','} with "
            f"{_parameters(given, _ENERGIES)}."
        )


def _how_many(some_cases: Sequence[Case], cases: Sequence[Case]) -> str:
    return "them" if len(some_cases) == len(cases) else counted(len(some_cases), "instance")


def _parameters(cases: Sequence[Case], keys: Sequence[str]) -> str:
    return "; ".join(f"{key} {_values([_value(case, key) for case in cases])}" for key in keys)


def _value(case: Case, key: str) -> Any:
    value = _DEFAULTS[key] if case.source.get(key) is None else case.source[key]
    if isinstance(value, list):
        return (" to " if key == "rates" else "/").join(_values([each]) for each in value)
    return _AUTO_THETA if value == "auto" else value


def _values(values: Sequence[Any]) -> str:
    numbers = sorted({each for each in values if type(each) in (int, float)})
    words = [str(each) for each in dict.fromkeys(values) if type(each) not in (int, float)]
    spelt = [f"{each:.10g}" for each in numbers]
    spelt = spelt if len(spelt) <= _MOST_VALUES else [f"{numbers[0]:g} to {numbers[-1]:g}"]
    return listed([*spelt, *words], " or ")
