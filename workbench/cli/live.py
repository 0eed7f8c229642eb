"""Following a long solve on the terminal: by one line that changes, or by its whole log."""

import logging
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ceem_mc.ground import trace
from ceem_mc.problem.objective import EFFICIENCY
from ceem_mc.problem.result import Moment

# A quicker solve shows nothing.
_QUIET_SECONDS = 0.7


def progress_line(moment: Moment | None, seconds: float) -> str:
    efficiency, bound = (moment.efficiency, moment.bound) if moment else (None, None)
    parts = [f"{seconds:.0f} s", f"efficiency {efficiency:.6f}" if efficiency else "no plan yet"]
    if bound is not None:
        parts.append(f"bound {math.ceil(bound * 1e6) / 1e6:.6f}")
    if bound and efficiency:
        gap, in_travel = EFFICIENCY.gap(efficiency, bound), EFFICIENCY.travel_gap(efficiency, bound)
        parts.append(f"gap {gap:.2%}, {in_travel:.2%} in travel")
    return "  ".join([*parts, "(Ctrl-C stops)"])


@contextmanager
def live_progress() -> Iterator[Callable[[Moment], None] | None]:
    """Gives the function for `on_progress`, or None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    began = time.monotonic()
    moments: list[Moment | None] = [None]

    def line() -> Text:
        seconds = time.monotonic() - began
        return Text(progress_line(moments[0], seconds) if seconds > _QUIET_SECONDS else "")

    # A handle of its own, since standard error is silenced while SCIP runs.
    with os.fdopen(os.dup(sys.stderr.fileno()), "w") as terminal:
        console = Console(file=terminal, force_interactive=True)
        with Live(console=console, get_renderable=line, transient=True, redirect_stdout=False):
            yield lambda moment: moments.__setitem__(0, moment)


@contextmanager
def logged_progress() -> Iterator[None]:
    trace.LOG.setLevel(logging.DEBUG)
    try:
        trace.LOG.debug(trace.HEADER)
        yield
    finally:
        trace.LOG.setLevel(logging.NOTSET)
