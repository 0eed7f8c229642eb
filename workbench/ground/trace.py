"""A solve's log: a line for each stage, round and node. It costs nothing unless someone listens."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ceem_mc.ground.deadline import CLOCK, Deadline

# Its lines have the level DEBUG.
LOG = logging.getLogger("ceem_mc.trace")
HEADER = f"{'seconds':>8}  {'step':<12}{'plan':<11}{'bound':<11}details"
_IS_MUTED = ContextVar("is_muted", default=False)


def is_traced() -> bool:
    return LOG.isEnabledFor(logging.DEBUG) and not _IS_MUTED.get()


@contextmanager
def untraced() -> Iterator[None]:
    """For what this thread does."""
    token = _IS_MUTED.set(True)
    try:
        yield
    finally:
        _IS_MUTED.reset(token)


def trace(
    deadline: Deadline,
    step: str,
    plan: float | None = None,
    bound: float | None = None,
    **details: object,
) -> None:
    """`plan` and `bound` are in the objective's own terms. Details that are None are left out."""
    if is_traced():
        values = "".join(f"{'-' if v is None else f'{v:.7f}':<10} " for v in (plan, bound))
        shown = " ".join(
            f"{name}={value:.7g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in details.items()
            if value is not None
        )
        LOG.debug(f"{deadline.outermost.elapsed:8.2f}  {step:<12}{values}{shown}".rstrip())


class Stopwatch:
    """Where one thread's time went. A task within another counts as the outer one."""

    def __init__(self) -> None:
        self._seconds: Counter[str] = Counter()
        self._is_running = False

    @contextmanager
    def on(self, task: str) -> Iterator[None]:
        if self._is_running or not is_traced():
            yield
            return
        began, self._is_running = CLOCK.now(), True
        try:
            yield
        finally:
            self._seconds[task] += CLOCK.now() - began  # type: ignore[assignment]
            self._is_running = False

    def lap(self) -> str | None:
        """The seconds of each task since the last lap, the longest first."""
        spent, self._seconds = self._seconds.most_common(), Counter()
        return (
            ",".join(f"{task}:{seconds:.2f}" for task, seconds in spent if seconds >= 0.005) or None
        )
