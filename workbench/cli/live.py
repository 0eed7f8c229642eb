"""Following a long solve on the terminal: by one line that changes, or by its whole log."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ceem_mc.ground import trace
from ceem_mc.ground.notebook import QUIET_SECONDS
from ceem_mc.plots.captions import progress_line
from ceem_mc.problem.result import Moment


@contextmanager
def live_progress(objective: str) -> Iterator[Callable[[Moment], None] | None]:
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
        words = f"{progress_line(moments[0], seconds, objective)}  (Ctrl-C stops)"
        return Text(words if seconds > QUIET_SECONDS else "")

    # A handle of its own, since standard error is silenced while SCIP runs.
    with os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding) as terminal:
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
