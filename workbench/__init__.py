"""A workbench for planning mobile chargers in wireless rechargeable sensor networks.

The names in `__all__` are the public interface. They load on first use, so importing is quick.
"""

from typing import TYPE_CHECKING

from ceem_mc.ground.errors import InputError, SolverError
from ceem_mc.ground.lazy import lazy_names
from ceem_mc.problem import (
    Charger,
    Instance,
    Plan,
    Result,
    Route,
    Rules,
    Sensor,
    Stop,
    Timing,
    Units,
    Violation,
    generate,
)

if TYPE_CHECKING:
    from ceem_mc.benchmarks.replay.entry import simulate
    from ceem_mc.formats import read, read_plan, read_result
    from ceem_mc.heuristics.policies.asking import State
    from ceem_mc.heuristics.scoring import scorer
    from ceem_mc.plots.routes import plot
    from ceem_mc.solving.certificates import verify
    from ceem_mc.solving.entry import evaluate, solve
    from ceem_mc.solving.naming.choice import policy
    from ceem_mc.solving.open_models import build_model, export, route_master, solve_model
    from ceem_mc.solving.questions import front, sweep
    from ceem_mc.validation import validate
    from ceem_mc.writing.files import write

__version__ = "0.4.0"
__all__ = [
    "Charger",
    "InputError",
    "Instance",
    "Plan",
    "Result",
    "Route",
    "Rules",
    "Sensor",
    "SolverError",
    "State",
    "Stop",
    "Timing",
    "Units",
    "Violation",
    "build_model",
    "evaluate",
    "export",
    "front",
    "generate",
    "plot",
    "policy",
    "read",
    "read_plan",
    "read_result",
    "route_master",
    "scorer",
    "simulate",
    "solve",
    "solve_model",
    "sweep",
    "validate",
    "verify",
    "write",
]
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "formats": ("read", "read_plan", "read_result"),
        "writing.files": ("write",),
        "plots.routes": ("plot",),
        "benchmarks.replay.entry": ("simulate",),
        "solving.certificates": ("verify",),
        "solving.entry": ("evaluate", "solve"),
        "solving.questions": ("front", "sweep"),
        "solving.open_models": ("build_model", "export", "route_master", "solve_model"),
        "validation": ("validate",),
        "heuristics.scoring": ("scorer",),
        "heuristics.policies.asking": ("State",),
        "solving.naming.choice": ("policy",),
    },
    subpackages=("benchmarks", "envs"),
)
