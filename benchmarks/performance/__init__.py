"""Measurements of ceem-mc itself. Each yields rows; a peer is timed in the same run."""

from collections.abc import Iterator
from typing import Any

Row = dict[str, Any]
Rows = Iterator[Row]
