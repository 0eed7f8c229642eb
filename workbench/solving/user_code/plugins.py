"""Users' own heuristics: a function from an instance to a plan, or to ever better plans."""

import functools
import hashlib
import importlib
import inspect
import math
import random
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ceem_mc.ground.deadline import Deadline, loading
from ceem_mc.ground.errors import InputError, suggestion
from ceem_mc.ground.inputs import note_input
from ceem_mc.ground.wording import counted
from ceem_mc.problem import Instance
from ceem_mc.problem.completion import Draft
from ceem_mc.problem.outcome import Outcome
from ceem_mc.problem.result import Failure
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.user_code.inheritance import Text, hand_down
from ceem_mc.solving.user_code.worker import Worker, WorkerError, patience, tell_parent

if TYPE_CHECKING:
    from ceem_mc.solving.user_code.proposals import Timed

LOADING_TIMEOUT = 120
Emit = Callable[["Timed"], None]


@dataclass(frozen=True)
class Plugin:
    """Carries a file's source, so that it also runs on a machine that lacks the file.

    It runs in the caller's process, in a new one, or in the worker that it has been sent to.
    `salvage` is what it yielded before its process was lost; that stands in for running it. A
    function that `is_policy` is asked for one stop at a time.
    """

    name: str
    function: Callable[..., Any] | None = None
    source: bytes | None = None
    folder: str = ""
    runs_in: Literal["caller", "new process", "worker"] = "new process"
    salvage: tuple[tuple["Timed", ...], Outcome] | None = None
    is_policy: bool = False

    @classmethod
    def held(cls, function: Callable[..., Any]) -> "Plugin":
        """A function that the caller holds runs in the caller, where it can be debugged."""
        inner = function.func if isinstance(function, functools.partial) else function
        return cls(getattr(inner, "__name__", type(inner).__name__), function, runs_in="caller")

    @classmethod
    def named(cls, name: str, folder: Path) -> "Plugin":
        place = name.rpartition(":")[0]
        if not place.endswith(".py"):
            return cls(name, folder=str(folder.resolve()))
        try:
            file = (folder / place).resolve()
            note_input(folder / place)
            return cls(name, source=file.read_bytes(), folder=str(file.parent))
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"cannot read the file {place}: {cause}") from error

    @property
    def place(self) -> str:
        return self.name.rpartition(":")[0]

    @property
    def package(self) -> str | None:
        """The top of the module's name, if it is named as a module."""
        return self.place.partition(".")[0] if self.source is None else None

    def loaded(self) -> Callable[..., Any]:
        return self.function or _load(self.name, self.source, self.folder, self.package)

    def load(self, options: Mapping[str, Any]) -> Callable[..., Any]:
        """The function, once it is known to take these options."""
        function = self.loaded()
        offered = _offered(function, {"seed": 0, "time_limit": None})
        options, first = self._own(options), "a state" if self.is_policy else "an instance"
        if reserved := [name for name in options if name in offered]:
            raise InputError(f"{self.name} gets its {reserved[0]} from the run, not as an option")
        signature = inspect.signature(function)
        try:
            signature.bind_partial(None, **offered, **options)
            signature.bind(None, **offered, **options)
        except TypeError as error:
            unknown = next((name for name in options if name not in signature.parameters), "")
            raise InputError(
                f"{self.name} cannot be called with {first} and these options: {error}"
                f"{suggestion(unknown, signature.parameters)}"
            ) from None
        return function

    def _own(self, options: Mapping[str, Any]) -> Mapping[str, Any]:
        """Without the one that names a policy's function."""
        return {key: each for key, each in options.items() if key != "choose" or not self.is_policy}

    def plan(self, instance: Instance, run: Run) -> Outcome:
        with loading():
            from ceem_mc.solving.user_code.proposals import Proposals
        proposals = Proposals(instance)

        def keep(timed: "Timed") -> None:
            proposals.add(timed)
            if self.runs_in == "worker":
                # Nobody watches there, and scoring would hold up a method that times itself.
                tell_parent(timed)
            else:
                proposals.score(run.history)

        if run.start is not None:
            run = replace(run, options={**run.options, "start": [list(p) for p in run.start]})
        elif run.given is not None:
            run = replace(run, options={**run.options, "start": run.given})
        if self.salvage:
            for timed in self.salvage[0]:
                proposals.add(timed)
            ending = self.salvage[1]
        elif self.runs_in == "new process":
            ending = self._call_apart(instance.plain, run, keep)
        else:
            ending = self._call(instance.plain, run, keep)
        plan = proposals.last_plan(run.history)
        if plan and ending.failure == "timeout":
            # Running out of time is how an anytime method is meant to end.
            ending = replace(ending, message="", failure=None)
        return replace(ending, plan=plan)

    def _call(self, instance: Instance, run: Run, emit: Emit) -> Outcome:
        """Emit each plan that comes in time. The outcome says only how the call ended."""
        with loading():
            import numpy as np

            from ceem_mc.solving.user_code.proposals import Proposals

            function = self.load(run.options)
        if self.runs_in == "worker":
            random.seed(run.seed)
            np.random.seed(run.seed % 2**32)
        limit = run.deadline.remaining
        facts = {"seed": run.seed, "time_limit": limit if limit < math.inf else None}
        arguments = {**_offered(function, facts), **self._own(run.options)}
        if self.is_policy:
            return self._ask(instance, functools.partial(function, **arguments), run.deadline, emit)
        reader, last = Proposals(instance), None
        try:
            for plan in _plans(lambda: function(instance, **arguments), run.deadline):
                seconds, proposal = run.deadline.elapsed, reader.read(plan)
                if proposal != last:
                    emit((seconds, last := proposal))
        except _RaisedError as raised:
            return Outcome(message=f"{self.name} raised {raised}", failure="crash")
        except InputError as error:
            message = f"{self.name} returned a malformed plan: {error}"
            return Outcome(message=message, failure="crash")
        if last is not None:
            return Outcome()
        if run.deadline.expired and inspect.isgeneratorfunction(function):
            failure: Any = None if run.deadline.stopped else "timeout"
            return Outcome(message=f"{self.name} yielded no plan in time", failure=failure)
        return Outcome(message=f"{self.name} returned no plan")

    def _ask(
        self, instance: Instance, choose: Callable[[Any], object], deadline: Deadline, emit: Emit
    ) -> Outcome:
        """A schedule that stops short would be scored as if the policy had chosen to."""
        with loading():
            from ceem_mc.heuristics.policies.asking import play
            from ceem_mc.heuristics.policies.episode import Episode

        def answer(state: object) -> object:
            try:
                return choose(state)
            except (Exception, SystemExit) as error:
                raise _RaisedError(f"raised {described(error)}") from error

        episode = Episode(instance)
        try:
            play(episode, answer, deadline)
            fault = "" if episode.clock["is_over"] else "ran out of time"
            failure: Failure | None = None if deadline.stopped else "timeout"
        except (_RaisedError, InputError) as error:
            fault, failure = str(error), "crash"
        if fault:
            when = instance.units.spoken("time", float(episode.clock["now"]))
            return Outcome(message=f"at {when} of the run, {self.name} {fault}", failure=failure)
        emit((deadline.elapsed, Draft(episode.plan())))
        idle = int(episode.clock["idle"])
        note = (
            f"{self.name} chose {counted(idle, 'action')} outside the mask; each counted as a wait"
        )
        return Outcome(notes=(note,) if idle else ())

    def _call_apart(self, instance: Instance, run: Run, emit: Emit) -> Outcome:
        """In a process of its own, where a hang or a hard crash cannot take the caller along."""
        hosted, seed, options = replace(self, runs_in="worker"), run.seed, run.options

        def call(limit: float) -> Outcome:
            own = Run(Deadline(limit), seed, options=options)
            ending = hosted._call(instance, own, tell_parent)
            # The caller's clock stands still while it scores, and this process goes on.
            return replace(ending, seconds_elsewhere=own.deadline.elapsed)

        with Worker(lambda: run.deadline.stopped) as worker:
            try:
                with loading():
                    worker.call(lambda: callable(hosted.load(options)), timeout=LOADING_TIMEOUT)
                limit = run.deadline.remaining
                return worker.call(call, limit, timeout=patience(limit), on_note=emit)
            except WorkerError as error:
                failure = None if run.deadline.stopped else error.failure
                return Outcome(message=f"{self.name} {error}", failure=failure)


class _RaisedError(Exception):
    """The user's own code raised."""


def _plans(call: Callable[[], Any], deadline: Deadline) -> Iterator[Any]:
    """What the function returns, or each plan that it yields before the deadline."""
    try:
        returned = call()
        if not inspect.isgenerator(returned):
            yield from [] if returned is None else [returned]
            return
        for plan in _with_return_value(returned):
            if deadline.expired:
                return
            if plan is not None:
                yield plan
    except (Exception, SystemExit) as error:
        raise _RaisedError(described(error)) from error


def _with_return_value(plans: Any) -> Iterator[Any]:
    """A generator may end by returning its best plan."""
    yield (yield from plans)


def _offered(function: Callable[..., Any], facts: Mapping[str, Any]) -> dict[str, Any]:
    wanted = inspect.signature(function).parameters
    return {name: value for name, value in facts.items() if name in wanted}


def digest_of(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()[:16]


@functools.cache
def _load(
    full_name: str, source: bytes | None, folder: str, package: str | None
) -> Callable[..., Any]:
    place, _, name = full_name.rpartition(":")
    alias = f"ceem_mc_plugin_{digest_of(source or b'')}"
    texts = {} if source is None else {alias: Text(str(Path(folder, Path(place).name)), source)}
    # Its neighbours are importable, but come last, so they cannot hide a library.
    sys.path.append(hand_down(folder, package, texts))
    try:
        if source is None:
            module = importlib.import_module(place)
        else:
            # Not imported, since a module with a spec would count among its own sources.
            module = sys.modules[alias] = types.ModuleType(alias)
            module.__file__ = texts[alias].file
            exec(texts[alias].compiled(), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {place}: {described(error)}") from error
    function: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{place} has no function {name!r}{suggestion(name, vars(module))}")
    return function


def described(error: BaseException) -> str:
    """With the last line that is not ours, which is the one that the user can mend."""
    package = str(Path(__file__).parents[2])
    frames = traceback.extract_tb(error.__traceback__)
    frames_outside = [f for f in frames if not f.filename.startswith(("<", package))]
    where = "".join(f" ({Path(f.filename).name}, line {f.lineno})" for f in frames_outside[-1:])
    return f"{type(error).__name__}: {error}{where}"
