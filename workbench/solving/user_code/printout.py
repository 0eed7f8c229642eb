"""What a program prints, as it arrives: its plans, and the end of its log. Memory stays bounded."""

import re
from collections import deque

from ceem_mc.formats.own.plain import PLAN_LINE, plan_in_line
from ceem_mc.ground import trace
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance
from ceem_mc.solving.user_code.proposals import Proposals

_PLAN = re.compile(PLAN_LINE.encode() + b"\n", re.MULTILINE)
_LOG_BYTES = 400


class Printout:
    """`fault` tells of the first bad PLAN line. The last good one counts all the same."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self.proposals = instance, Proposals(instance)
        self._longest = 2**20 + sum(200 + 12 * len(sensor.id) for sensor in instance.sensors)
        self._unfinished = b""
        self._last_line: bytes | None = None
        # The threads of both streams may extend it.
        self._log, self.fault = deque[int](maxlen=_LOG_BYTES), ""

    @property
    def log(self) -> str:
        text = (bytes(self._log) + self._unfinished)[-_LOG_BYTES:].decode(errors="replace")
        return " ".join("".join(c if c.isprintable() else " " for c in text).split())

    def read_log(self, data: bytes) -> None:
        self._log.extend(data[-_LOG_BYTES:])
        if trace.is_traced() and data.strip():
            trace.LOG.debug("%s", data.decode(errors="replace").rstrip())

    def read(self, seconds: float, data: bytes) -> None:
        """From standard output."""
        lines, end, self._unfinished = (self._unfinished + data).rpartition(b"\n")
        parts = _PLAN.split(lines + end)
        self.read_log(b"".join(parts[::2]))
        for line in parts[1::2]:
            self._read_plan(seconds, line)
        if len(self._unfinished) > self._longest:
            if self._unfinished.startswith(b"PLAN"):
                self._refuse(self._unfinished[4:], f"it is over {self._longest:,} bytes long")
            # Whatever follows on that line is then no PLAN line.
            self._unfinished = b"..."

    def _read_plan(self, seconds: float, line: bytes) -> None:
        if line == self._last_line:
            return
        self._last_line = line
        try:
            given = plan_in_line(line.decode(errors="replace"), self._instance)
            proposal = given if isinstance(given, tuple) else self.proposals.read(given)
            self.proposals.add((seconds, proposal))
        except InputError as error:
            self._refuse(line, str(error))

    def _refuse(self, line: bytes, cause: str) -> None:
        text = "PLAN" + line[:120].decode(errors="replace").rstrip() + "…" * (len(line) > 120)
        self.fault = self.fault or f"printed the bad line {text!r}: {cause}"
