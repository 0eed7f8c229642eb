"""The method table: names, options, size limits, and where each method's code is."""

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ceem_mc.ground.errors import (
    InputError,
    check_choice,
    checked_count,
    checked_number,
    require_extra,
    suggestion,
)
from ceem_mc.problem import Instance
from ceem_mc.solving.plugins import Plugin
from ceem_mc.solving.run import Planner

_OPTION_CHECKS: dict[str, Callable[[Any], object]] = {
    "l0": lambda value: checked_number("l0", value, above=0),
    "cut": lambda value: check_choice("cut", value, ("lightest", "heaviest")),
    "iterations": lambda value: checked_count("iterations", value),
}


def check_option(name: str, value: object) -> None:
    check_choice("a method's option", name, _OPTION_CHECKS)
    _OPTION_CHECKS[name](value)


@dataclass(frozen=True)
class Method:
    """`most_choices` limits the variables of an arc model: chargers × (edges, or sensors)."""

    name: str
    load: Callable[[], Planner]
    options: tuple[str, ...] = ()
    most_sensors: float = math.inf
    most_chargers: float = math.inf
    most_choices: float = math.inf
    default_time_limit: float | None = None

    def check_options(self, options: Mapping[str, Any]) -> None:
        for name, value in options.items():
            if name not in self.options:
                takers = [method.name for method in METHODS.values() if name in method.options]
                hint = (
                    f"; it belongs to {', '.join(takers)}"
                    if takers
                    else suggestion(name, self.options)
                )
                raise InputError(f"the method {self.name} has no option {name!r}{hint}")
            check_option(name, value)

    def excess(self, instance: Instance) -> str | None:
        """The limit that the instance is beyond, in words."""
        n, m = len(instance.sensors), len(instance.chargers)
        choices = m * (n if instance.rules.travel == "star" else n * (n + 1) // 2)
        for size, limit, what in (
            (n, self.most_sensors, "sensors"),
            (m, self.most_chargers, "chargers"),
            (choices, self.most_choices, "routing variables"),
        ):
            if size > limit:
                return f"{self.name} takes at most {limit:,} {what}, and this instance has {size:,}"
        return None

    def check_size(self, instance: Instance) -> None:
        if excess := self.excess(instance):
            served = METHODS["auto"].excess(instance) is None
            advice = "use the method auto" if served else "no method serves it; split the network"
            raise InputError(f"{excess}; {advice}")


def _code(module: str, name: str, extra: tuple[str, str] | None = None) -> Callable[[], Planner]:
    """Load on demand, and before the clock starts."""

    def load() -> Planner:
        if extra:
            require_extra(*extra, f"the method {name}")
        planners = importlib.import_module(f"ceem_mc.solving.planners.{module}").PLANNERS
        return planners[name]  # type: ignore[no-any-return]

    return load


def _method(name: str, module: str, extra: tuple[str, str] | None = None, **facts: Any) -> Method:
    return Method(name, _code(module, name, extra), **facts)


_LARGE: dict[str, Any] = {"most_sensors": 100_000, "most_chargers": 1_000}
_WANDERING: dict[str, Any] = {
    "options": ("l0", "cut"),
    "most_sensors": 10_000,
    "most_chargers": 500,
}
METHODS = {
    method.name: method
    for method in (
        _method("auto", "proofs", default_time_limit=30, **_LARGE),
        _method("exact", "proofs", **_LARGE),
        _method("routes", "proofs", most_sensors=62, most_chargers=100),
        _method("dinkelbach", "arcs", most_choices=60_000),
        _method("linearized", "arcs", most_choices=10_000),
        _method("minlp", "arcs", ("pyscipopt", "scip"), most_choices=2_000),
        _method("search", "search", options=("iterations",), default_time_limit=10, **_LARGE),
        _method("ring", "wandering", **_WANDERING),
        _method("eight", "wandering", **_WANDERING),
        _method("ring+repair", "repaired", **_WANDERING),
        _method("eight+repair", "repaired", **_WANDERING),
        _method("nearest-job-next", "greedy", most_sensors=20_000, most_chargers=1_000),
        _method("lowest-energy-first", "greedy", most_sensors=20_000, most_chargers=1_000),
        _method(
            "pyvrp",
            "prizes",
            ("pyvrp", "pyvrp"),
            default_time_limit=10,
            most_sensors=2_000,
            most_chargers=50,
        ),
    )
}


def find_method(method: object) -> Method:
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]
    plugin = Plugin.of(method, METHODS)
    # A function that the caller holds runs here, where it can be debugged.
    planner = plugin.run_apart if isinstance(method, str) else plugin.run_here
    return Method(plugin.name, lambda: planner)
