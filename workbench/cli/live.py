"""Following a long solve on the terminal: by one line that changes, or by its whole log."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ceem_mc.ground import trace
from ceem_mc.plots.captions import bound_words, value_words
from ceem_mc.problem.objective import EFFICIENCY, OBJECTIVES
from ceem_mc.problem.result import AnyMoment

# A quicker solve shows nothing.
_QUIET_SECONDS = 0.7


def progress_line(moment: AnyMoment | None, seconds: float, objective: str = "efficiency") -> str:
    value, bound = (moment.value, moment.value_bound) if moment else (None, None)
    parts = [f"{seconds:.0f} s", "no plan yet" if value is None else value_words(objective, value)]
    if bound is not None:
        parts.append(bound_words(objective, bound))
    if bound and value and objective != "deaths":
        parts.append(f"gap {OBJECTIVES[objective].gap(value, bound):.2%}")
        if objective == "efficiency":
            parts[-1] += f", {EFFICIENCY.travel_gap(value, bound):.2%} in travel"
    return "  ".join([*parts, "(Ctrl-C stops)"])


@contextmanager
def live_progress(objective: str) -> Iterator[Callable[[AnyMoment], None] | None]:
    """Gives the function for `on_progress`, or None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    began = time.monotonic()
    moments: list[AnyMoment | None] = [None]

    def line() -> Text:
        seconds = time.monotonic() - began
        return Text(
            progress_line(moments[0], seconds, objective) if seconds > _QUIET_SECONDS else ""
        )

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
