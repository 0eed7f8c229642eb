"""A heuristic in any language: a program that prints a line for each plan."""

import contextlib
import os
import queue
import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from ceem_mc.ground.deadline import Deadline, loading
from ceem_mc.ground.files import write_text
from ceem_mc.ground.systems.processes import ProcessTree
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.contract.record import Method
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.user_code.command import Command
from ceem_mc.solving.user_code.watched import Digests

if TYPE_CHECKING:
    from ceem_mc.solving.user_code.printout import Printout

HELP = "a program in any language, as program(command='./ga {text} {seed}')"
# For a program that asks for a limit, if none is set.
DEFAULT_SECONDS = 10.0
_CHUNK_BYTES = 2**16
_SECONDS_BETWEEN_LOOKS = 0.05


@dataclass(frozen=True)
class Program:
    command: Command

    @classmethod
    def of(cls, options: Mapping[str, Any], folder: Path) -> "Program":
        return cls(Command.of(options, folder))

    @property
    def method(self) -> Method:
        limit = DEFAULT_SECONDS if "time_limit" in self.command.fields else None
        return Method("program", self.plan, HELP, default_time_limit=limit)

    def files(self) -> Digests:
        return self.command.files()

    def plan(self, instance: Instance, run: Run) -> Outcome:
        limit = run.deadline.remaining
        with contextlib.ExitStack() as stack:
            with loading():
                from ceem_mc.solving.user_code.printout import Printout

                printout = Printout(instance, run.history)
                values = {"seed": run.seed, "time_limit": f"{run.deadline.limit:.6g}"}
                folder = tempfile.TemporaryDirectory(prefix="ceem-mc-", ignore_cleanup_errors=True)
                values |= self._written(instance, Path(stack.enter_context(folder)))
                line = self.command.line(values)
            try:
                output = _Output(line, self.command.folder)
            except OSError as error:
                message = f"cannot start {self.command.name}: {error.strerror}"
                return Outcome(message=message, failure="crash")
            try:
                for chunk in output.chunks(limit, run.deadline):
                    if chunk.is_error:
                        printout.read_log(chunk.data)
                    else:
                        printout.read(chunk.seconds, chunk.data)
                seconds = min(output.seconds, limit)
            finally:
                with loading():
                    status = output.end()
        # After any other end, a last line may have been cut short and yet look like a plan.
        if output.has_ended and status == 0:
            printout.read(seconds, b"\n")
        ending = self._ending(status if output.has_ended else None, printout, run.deadline)
        return replace(ending, plan=printout.plan, seconds_elsewhere=seconds)

    def _written(self, instance: Instance, folder: Path) -> dict[str, Path]:
        from ceem_mc.formats.own.plain import instance_text
        from ceem_mc.writing.files import json_text

        files = {"instance": folder / "instance.json", "text": folder / "instance.txt"}
        for field in files.keys() & self.command.fields:
            text = instance_text(instance) if field == "text" else json_text(instance.to_dict())
            write_text(files[field], text, durable=False)
        return files

    def _ending(self, status: int | None, printout: "Printout", deadline: Deadline) -> Outcome:
        """Without a status, it was still running at the limit, as an anytime method may be."""
        name, log = self.command.name, printout.log and f"; its log ends: {printout.log}"
        faults = [printout.fault] if printout.fault else []
        if status:
            faults.append(f"exited with code {status}{_signal_name(status)}")
        if faults:
            return Outcome(message=f"{name} {', and '.join(faults)}{log}", failure="crash")
        if printout.plan is not None:
            return Outcome()
        if status is not None:
            return Outcome(message=f"{name} exited with code 0, and printed no PLAN line{log}")
        message = f"{name} printed no plan in time (does it flush each line?){log}"
        return Outcome(message=message, failure=None if deadline.stopped else "timeout")


def _signal_name(status: int) -> str:
    return next((f" ({each.name})" for each in signal.Signals if each == -status), "")


class _Chunk(NamedTuple):
    is_error: bool
    seconds: float
    data: bytes


class _Output:
    """A running program's two streams. It has to wait if it prints faster than we read.

    Its clock is the real one, as the program does not pause when ours does.
    """

    def __init__(self, line: list[str], folder: Path) -> None:
        self._began, self.has_ended = time.monotonic(), False
        self._tree = ProcessTree(line, os.environ, folder=folder, keeps_errors=True)
        self._tree.stdin.close()
        self._chunks, self._is_wanted = queue.Queue[_Chunk](64), True
        for is_error, pipe in enumerate((self._tree.stdout, self._tree.stderr)):
            threading.Thread(target=self._pass_on, args=(bool(is_error), pipe), daemon=True).start()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def _pass_on(self, is_error: bool, pipe: IO[bytes]) -> None:
        with pipe:
            data = b"more"
            while data:
                data = os.read(pipe.fileno(), _CHUNK_BYTES)
                chunk = _Chunk(is_error, self.seconds, data)
                while self._is_wanted:
                    with contextlib.suppress(queue.Full):
                        self._chunks.put(chunk, timeout=_SECONDS_BETWEEN_LOOKS)
                        break

    def chunks(self, limit: float, deadline: Deadline) -> Iterator[_Chunk]:
        """All that it prints within the limit."""
        streams = 2
        while streams and not deadline.stopped:
            try:
                wait = min(max(limit - self.seconds, 0.0), _SECONDS_BETWEEN_LOOKS)
                chunk = self._chunks.get(timeout=wait)
            except queue.Empty:
                if self.seconds >= limit:
                    return
                continue
            if chunk.seconds > limit:
                return
            streams -= not chunk.data
            yield chunk
        self.has_ended = not streams

    def end(self) -> int:
        self._is_wanted = False
        return self._tree.end(has_exited=self.has_ended)
