"""When a loop of LP rounds has stopped getting anywhere."""

import math

# Cuts often need several rounds to move a degenerate LP.
_PATIENCE = 25
_LEAST_GAIN = 1e-6


class Progress:
    """New columns always count, as they are finitely many. Otherwise the LP's level must rise."""

    def __init__(self) -> None:
        self._level, self._idle_rounds = -math.inf, 0

    def record(self, level: float, *, new_columns: bool) -> None:
        if new_columns or level - _LEAST_GAIN * abs(level) > self._level:
            self._level, self._idle_rounds = level, 0
        else:
            self._idle_rounds += 1

    @property
    def stalled(self) -> bool:
        return self._idle_rounds >= _PATIENCE
