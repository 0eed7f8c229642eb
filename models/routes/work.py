"""What paces `routes`: work that is counted, not timed, so that a solve repeats exactly."""

import math
from collections.abc import Callable

from ceem_mc.ground.trace import Stopwatch


class Work:
    """A unit takes about a second on one core. Beyond the `most`, it calls `stop`.

    The `stopwatch` is for the log alone.
    """

    def __init__(self, most: float = math.inf, stop: Callable[[], None] = lambda: None) -> None:
        self.done, self._most, self._stop, self.stopwatch = 0.0, most, stop, Stopwatch()

    def add(self, units: float) -> None:
        self.done += units
        if self.done > self._most:
            self._stop()

    def add_simplex(self, iterations: int, rows: int) -> None:
        self.add(1e-3 + 1.5e-7 * iterations * rows)
