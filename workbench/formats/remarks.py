"""How a reader says what it understood, assumed or left unused."""

import logging
from collections.abc import Iterator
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
