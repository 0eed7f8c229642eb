"""Handing over a command's answer and its files, so that one that fails costs no other."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ceem_mc.ground.errors import InputError
from ceem_mc.ground.files import UnsavedError, check_writable
from ceem_mc.problem import Instance

Answer = TypeVar("Answer")
Step = Callable[[], object]


def check_destinations(paths: Sequence[Path], plan_for: Instance | None) -> None:
    """Call it once the inputs are read, and before any long work."""
    from ceem_mc.writing.files import check_ending

    for path in paths:
        check_ending(path, plan_for)
    check_writable(*paths)


def deliver(*steps: Step) -> None:
    """Take every step, and only then name those that failed."""
    causes = []
    for step in steps:
        try:
            step()
        except InputError as error:
            causes.append(str(error))
    if causes:
        raise InputError("; ".join(causes))


def presented(work: Callable[[], Answer], present: Callable[[Answer], object]) -> Answer:
    """Present what the work found, even if it then fails to write its files."""
    try:
        answer = work()
    except UnsavedError as unsaved:
        # If the answer cannot be printed either, `show` has put it on standard error.
        with suppress(InputError):
            present(unsaved.result)
        raise
    present(answer)
    return answer
