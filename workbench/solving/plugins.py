"""Users' own heuristics: a function from instance to plan."""

import functools
import hashlib
import importlib
import inspect
import math
import sys
import traceback
import types
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import InputError, suggestion
from ceem_mc.problem import Instance, Plan, evaluate
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.run import Run
from ceem_mc.solving.worker import Worker, WorkerError, patience


@dataclass(frozen=True)
class Plugin:
    """Carries a file's source, so that it also runs on a machine that lacks the file."""

    name: str
    function: Callable[..., Any] | None = None
    source: bytes | None = None
    folder: str = ""

    @classmethod
    def of(cls, method: object, built_in: Iterable[str], folder: Path = Path()) -> "Plugin":
        """A file or a module is looked for in `folder`."""
        if isinstance(method, Plugin):
            return method
        if callable(method):
            return cls(getattr(method, "__name__", type(method).__name__), function=method)
        place, _, function = str(method).rpartition(":")
        if not (isinstance(method, str) and place and function.isidentifier()):
            raise InputError(
                f"unknown method {method!r}{suggestion(method, built_in) or '.'} The methods are "
                f"{', '.join(built_in)}, or your own as file.py:function or module:function"
            )
        if not place.endswith(".py"):
            return cls(method, folder=str(folder.resolve()))
        file = (folder / place).resolve()
        try:
            return cls(method, source=file.read_bytes(), folder=str(file.parent))
        except OSError as error:
            raise InputError(f"cannot read the method's file {place}: {error.strerror}") from error

    @property
    def fingerprint(self) -> str | None:
        """Changes when the method's file does."""
        return None if self.source is None else hashlib.sha256(self.source).hexdigest()[:16]

    def load(self) -> Callable[..., Any]:
        return self.function or _load(self)

    def run_here(self, instance: Instance, run: Run) -> Outcome:
        function = self.load()
        limit = run.deadline.remaining
        offered = {"seed": run.seed, "time_limit": limit if limit < math.inf else None}
        wanted = inspect.signature(function).parameters
        try:
            returned = function(instance, **{k: v for k, v in offered.items() if k in wanted})
        except (Exception, SystemExit) as error:
            return Outcome(message=f"{self.name} raised {_described(error)}", failure="crash")
        if returned is None:
            return Outcome(message=f"{self.name} returned no plan")
        try:
            return Outcome(evaluate(instance, Plan.of(returned)).plan)
        except InputError as error:
            return Outcome(
                message=f"{self.name} returned a malformed plan: {error}", failure="crash"
            )

    def run_apart(self, instance: Instance, run: Run) -> Outcome:
        """In a process of its own, where a hang or a hard crash cannot take the caller along."""
        limit = run.deadline.remaining
        with Worker(lambda: run.deadline.stopped) as worker:
            try:
                return worker.call(
                    _run_here, self, instance, limit, run.seed, timeout=patience(limit)
                )
            except WorkerError as error:
                failure = None if run.deadline.stopped else error.failure
                return Outcome(message=f"{self.name} {error}", failure=failure)


def _run_here(plugin: Plugin, instance: Instance, limit: float, seed: int) -> Outcome:
    return plugin.run_here(instance, Run(Deadline(limit), seed, threads=1, options={}))


@functools.cache
def _load(plugin: Plugin) -> Callable[..., Any]:
    place, _, name = plugin.name.rpartition(":")
    # Its neighbours are importable, but come last, so they cannot hide a library.
    if plugin.folder not in sys.path:
        sys.path.append(plugin.folder)
    try:
        if plugin.source is None:
            module = importlib.import_module(place)
        else:
            module = types.ModuleType(f"ceem_mc_plugin_{plugin.fingerprint}")
            module.__file__ = str(Path(plugin.folder, Path(place).name))
            sys.modules[module.__name__] = module
            exec(compile(plugin.source, module.__file__, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {place}: {_described(error)}") from error
    function: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{place} has no function {name!r}{suggestion(name, vars(module))}")
    return function


def _described(error: BaseException) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__)[1:] if f.filename[0] != "<"]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{where}"
