"""A heuristic in any language: a program that prints a line for each plan."""

import math
import os
import signal
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from threading import Thread
from typing import IO, TYPE_CHECKING

from ceem_mc.ground.deadline import loading
from ceem_mc.ground.files import write_text
from ceem_mc.ground.systems.processes import ProcessTree, scratch_folder
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.contract.record import Method
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.user_code.command import Command

if TYPE_CHECKING:
    from ceem_mc.solving.user_code.printout import Printout

HELP = "a program in any language, as program(command='./ga {text} {seed}')"
# For a program that asks for a limit, if none is set.
DEFAULT_SECONDS = 10.0
_CHUNK_BYTES = 2**16
_SECONDS_BETWEEN_LOOKS = 0.05
# Only a process that we may not end keeps a pipe open for so long.
_SECONDS_TO_FINISH_READING = 10


class Program(Command):
    @property
    def method(self) -> Method:
        limit = DEFAULT_SECONDS if "time_limit" in self.fields else None
        return Method("program", self.plan, HELP, default_time_limit=limit)

    def plan(self, instance: Instance, run: Run) -> Outcome:
        limit = run.deadline.remaining
        with (scratch := scratch_folder()):
            with loading():
                from ceem_mc.solving.user_code.printout import Printout

                printout = Printout(instance)
                values = {"seed": run.seed, "time_limit": f"{run.deadline.limit:.6g}"}
                line = self.line(values | self._written(instance, Path(scratch.name)))
            try:
                tree = ProcessTree(
                    line, os.environ, folder=self.folder, scratch=scratch, keeps_errors=True
                )
            except OSError as error:
                message = f"cannot start {self.name}: {error.strerror}"
                return Outcome(message=message, failure="crash")
            running = _Running(tree, limit, printout)
            try:
                while running.goes_on() and not run.deadline.stopped:
                    printout.proposals.score(run.history)
            finally:
                with loading():
                    seconds, status = running.end()
        # After any other end, a last line may have been cut short and yet look like a plan.
        if status == 0:
            printout.read(seconds, b"\n")
        return replace(self._outcome(status, printout, run), seconds_elsewhere=seconds)

    def _written(self, instance: Instance, folder: Path) -> dict[str, Path]:
        from ceem_mc.formats.own.plain import instance_text
        from ceem_mc.writing.files import json_text

        files = {"instance": folder / "instance.json", "text": folder / "instance.txt"}
        for field in files.keys() & self.fields:
            text = instance_text(instance) if field == "text" else json_text(instance.to_dict())
            write_text(files[field], text, durable=False)
        return files

    def _outcome(self, status: int | None, printout: "Printout", run: Run) -> Outcome:
        """Without a status, it was still running at the limit, as an anytime method may be."""
        plan = printout.proposals.last_plan(run.history)
        name, log = self.name, printout.log and f"; its log ends: {printout.log}"
        faults = [printout.fault] if printout.fault else []
        if status:
            faults.append(f"exited with code {status}{_signal_name(status)}")
        if faults:
            return Outcome(plan, message=f"{name} {', and '.join(faults)}{log}", failure="crash")
        if plan is not None:
            return Outcome(plan)
        if status is not None:
            return Outcome(message=f"{name} exited with code 0, and printed no PLAN line{log}")
        message = f"{name} printed no plan in time (does it flush each line?){log}"
        return Outcome(message=message, failure=None if run.deadline.stopped else "timeout")


def _signal_name(status: int) -> str:
    return next((f" ({each.name})" for each in signal.Signals if each == -status), "")


class _Running:
    """A program, whose output is read and timed in threads that scoring does not hold up.

    Its clock is the real one, as the program does not pause when ours does.
    """

    def __init__(self, tree: ProcessTree, limit: float, printout: "Printout") -> None:
        self._tree, self._limit, self._began = tree, limit, time.monotonic()
        self._closed_at: dict[IO[bytes], float] = {}
        tree.stdin.close()
        streams = {
            tree.stdout: lambda data: printout.read(self.seconds, data),
            tree.stderr: printout.read_log,
        }
        self._readers = [Thread(target=self._read, args=s, daemon=True) for s in streams.items()]
        for reader in self._readers:
            reader.start()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def _read(self, pipe: IO[bytes], take: Callable[[bytes], None]) -> None:
        with pipe:
            while (data := os.read(pipe.fileno(), _CHUNK_BYTES)) and self.seconds <= self._limit:
                take(data)
            self._closed_at[pipe] = self.seconds

    def goes_on(self) -> bool:
        """After a short wait, whether it still runs and has time left."""
        self._readers[0].join(min(self._limit - self.seconds, _SECONDS_BETWEEN_LOOKS))
        return self._readers[0].is_alive() and self.seconds < self._limit

    def end(self) -> tuple[float, int | None]:
        """How long it ran, and its exit status if it ended by itself."""
        closed_at, now = self._closed_at.get(self._tree.stdout, math.inf), self.seconds
        has_exited = closed_at < self._limit
        status = self._tree.end(has_exited=has_exited)
        for reader in self._readers:
            reader.join(_SECONDS_TO_FINISH_READING)
        return min(closed_at, now, self._limit), status if has_exited else None
