"""How a reader says what it understood, assumed or left unused."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ceem_mc.ground.errors import InputError
from ceem_mc.ground.files import PathLike


class Tell:
    """Logs remarks under a file's name. Without a file, it is silent."""

    def __init__(self, path: PathLike | None) -> None:
        self._name = None if path is None else Path(path).name

    def __call__(self, text: str, level: int = logging.INFO) -> None:
        if self._name is not None:
            logging.getLogger("ceem_mc").log(level, "%s: %s", self._name, text)

    def warn(self, text: str) -> None:
        """For a reading that may well be wrong. Python shows it even if logging is not set up."""
        self(f"warning: {text}", logging.WARNING)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the file, row or key in front of any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some(items: Sequence[str], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def quoted(names: Sequence[str], most: int = 5) -> str:
    return some([repr(name if len(name) <= 40 else f"{name[:39]}…") for name in names], most)
