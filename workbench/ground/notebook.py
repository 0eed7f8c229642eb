"""Showing things in Jupyter. Nothing here imports IPython unless a kernel is running."""

import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Quicker work shows no progress.
QUIET_SECONDS = 0.7
_line = threading.Lock()


class Shown:
    """A notebook shows it by its card, which lies in a higher layer."""

    def _repr_html_(self) -> str:
        return str(importlib.import_module("ceem_mc.cards").card(self))


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


@contextmanager
def notebook_line(text: Callable[[], str]) -> Iterator[None]:
    """In a notebook, a line that changes and then goes. Work within this work gets none."""
    if not (in_notebook() and _line.acquire(blocking=False)):
        yield
        return
    handle, is_done = importlib.import_module("IPython.display").DisplayHandle(), threading.Event()

    def follow() -> None:
        if not is_done.wait(QUIET_SECONDS):
            handle.display({"text/plain": text()}, raw=True)
            while not is_done.wait(0.5):
                handle.update({"text/plain": text()}, raw=True)
            handle.update({"text/plain": ""}, raw=True)

    follower = threading.Thread(target=follow, daemon=True)
    try:
        follower.start()
        yield
    finally:
        is_done.set()
        _line.release()
        follower.join()
