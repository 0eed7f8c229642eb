"""Counts, lists and times in messages."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str], joint: str = " and ") -> str:
    return joint.join(filter(None, [", ".join(items[:-1]), items[-1]]))


def some(items: Sequence[str], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def quoted(names: Sequence[str], most: int = 5) -> str:
    return some([repr(name if len(name) <= 40 else f"{name[:39]}…") for name in names], most)


def time_unit(longest: float, *, with_minutes: bool = False) -> tuple[str, float]:
    """The unit that suits times up to so many seconds, and the seconds in it."""
    units = [("days", 86_400.0, 3), ("hours", 3_600.0, 2)] + [("minutes", 60.0, 2)] * with_minutes
    fitting = ((name, size) for name, size, few in units if longest >= few * size)
    return next(fitting, ("seconds", 1.0))
