"""What paces `routes`: work that is counted, not timed, so that a solve repeats exactly."""

import math
import threading

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.trace import Stopwatch


class Work:
    """A unit takes about a second on one core. Beyond the `most`, it stops the deadline.

    The `stopwatch` and the count of `labels` are for the log alone.
    """

    def __init__(self, most: float = math.inf, deadline: Deadline | None = None) -> None:
        self.done, self.labels, self.stopwatch = 0.0, 0, Stopwatch()
        self._most, self._deadline = most, deadline
        self._in_threads, self._lock = 0, threading.Lock()

    def add_labels(self, count: int, nanoseconds: int) -> None:
        """From any thread. Whole numbers add up alike in any order, and count at the next `add`."""
        with self._lock:
            self.labels, self._in_threads = self.labels + count, self._in_threads + nanoseconds

    def add(self, units: float) -> None:
        self.done, self._in_threads = self.done + units + 1e-9 * self._in_threads, 0
        if self._deadline and self.done > self._most:
            self._deadline.stop()

    def add_simplex(self, iterations: int, rows: int) -> None:
        self.add(1e-3 + 1.5e-7 * iterations * rows)
