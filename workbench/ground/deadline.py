"""When a solve must stop: at its time limit, or at Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _Clock:
    """Monotonic time that stands still while code is imported, compiled or loaded."""

    def __init__(self) -> None:
        self._pauses, self._lock = 0, threading.Lock()
        # Time spent paused, and when the current pause began. One tuple, as threads read it.
        self._state: tuple[float, float | None] = (0.0, None)
        # Told True when a pause begins, and False when it ends.
        self.on_pause: Callable[[bool], None] = lambda paused: None

    def now(self) -> float:
        lost, paused_at = self._state
        return (time.monotonic() if paused_at is None else paused_at) - lost

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            self._pauses += 1
            if self._pauses == 1:
                self._state = (self._state[0], time.monotonic())
                self.on_pause(True)
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                lost, paused_at = self._state
                if self._pauses == 0 and paused_at is not None:
                    self._state = (lost + time.monotonic() - paused_at, None)
                    self.on_pause(False)


CLOCK = _Clock()
# For imports inside a solve, whose time is not the method's.
loading = CLOCK.paused


class OutOfTimeError(Exception):
    """The deadline passed in a step that has nothing to show until it ends."""


class Deadline:
    """A time limit that starts now. Long loops poll `expired` and return what they have.

    Stopping the deadline that it is `within` stops it too.
    """

    def __init__(self, seconds: float | None = None, *, within: "Deadline | None" = None) -> None:
        self._start = CLOCK.now()
        self._end = math.inf if seconds is None else self._start + seconds
        self._within = within
        self._stopped = False

    @property
    def limit(self) -> float:
        """Seconds from start to end."""
        return self._end - self._start

    @property
    def elapsed(self) -> float:
        return CLOCK.now() - self._start

    @property
    def outermost(self) -> "Deadline":
        return self if self._within is None else self._within.outermost

    @property
    def remaining(self) -> float:
        """Seconds left: never negative, and infinite without a limit."""
        return 0.0 if self.stopped else max(0.0, self._end - CLOCK.now())

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def stopped(self) -> bool:
        """Whether `stop` was called on this deadline or on one that holds it."""
        return self._stopped or (self._within is not None and self._within.stopped)

    def check(self) -> None:
        if self.expired:
            raise OutOfTimeError

    def stop(self) -> None:
        self._stopped = True

    def part(
        self, share: float = 1.0, *, at_least: float = 0.0, at_most: float = math.inf
    ) -> "Deadline":
        """A deadline for one step: a share of the time that is left, and never beyond it."""
        step = Deadline(min(max(share * self.remaining, at_least), at_most), within=self)
        step._end = min(step._end, self._end)
        return step

    @contextmanager
    def stopped_by_ctrl_c(self) -> Iterator[None]:
        """Turn the first Ctrl-C into `stop`, so the best plan survives. A second one raises."""
        ours_to_take = threading.current_thread() is threading.main_thread() and (
            signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if not ours_to_take:
            yield
            return

        def on_interrupt(*_: object) -> None:
            if self._stopped:
                raise KeyboardInterrupt
            self.stop()

        signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
