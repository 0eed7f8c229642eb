"""When each step of a node is worth its work. These are guesses, and no bound rests on them.

Only a time limit brings the clock in: the last exact pricing must end before it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.models.routes.work import Work

# Under a time limit, the first exact pricing comes after this share of it at the latest.
_BEFORE_FIRST_BOUND = 1 / 3
# The time that must be left, in exact pricings: for one more, for anything but the bound, and for a
# step that makes pricing slower or takes many.
_NEXT, _LAST, _LONG_STEP = 1.4, 5, 7.5
# In work: an exact pricing that is cheap, one that is dear, and the most for several in a row.
_CHEAP, _DEAR, _IN_A_ROW = 0.08, 0.25, 2.0


@dataclass
class Pacing:
    """Gaps are in the linear form's terms, in which `leg` is a typical one. A child inherits it."""

    tuning: Tuning
    sensors: int
    leg: float
    work: Work
    deadline: Deadline
    # The last exact pricing: its work, its seconds, and whether its bound was far from the LP's.
    exact_work: float = 0.0
    exact_seconds: float = 0.0
    is_lagging: bool = True
    # The gap at which reduced-cost fixing was last tried, and the room that enumeration had.
    fixed_gap: float = math.inf
    room: int = 0

    def __post_init__(self) -> None:
        self._began, self._all_exact = self.work.done, 0.0
        # The rounds that have made pricing slower since this node last priced exactly, if it has.
        self._unchecked: int | None = None
        self._poor_rounds, self._least_gap = 0, math.inf

    def for_beams(self) -> Deadline:
        """What leaves time to price the centre exactly."""
        limit, remaining = self.deadline.limit, self.deadline.remaining
        if limit == math.inf:
            return self.deadline.part()
        spare = _NEXT * self.exact_seconds if self.exact_work else (1 - _BEFORE_FIRST_BOUND) * limit
        return self.deadline.part(at_most=max(remaining - spare, 0.0))

    @property
    def end_is_near(self) -> bool:
        return self.deadline.remaining < _LAST * self.exact_seconds

    @property
    def has_time_for_long_step(self) -> bool:
        return self.deadline.remaining >= _LONG_STEP * self.exact_seconds

    @contextmanager
    def first_exact_pricing(self) -> Iterator[None]:
        work, seconds = self.work.done, self.deadline.elapsed
        yield
        self.exact_work, self.exact_seconds = self.work.done - work, self.deadline.elapsed - seconds
        self._unchecked = 0

    def note_exact(self, work: float, *, is_lagging: bool) -> None:
        self._all_exact, self.is_lagging = self._all_exact + work, is_lagging

    @property
    def _exact_allowance(self) -> float:
        return self.tuning.exact_share * (self.work.done - self._began + 1) - self._all_exact

    @property
    def exact_is_due(self) -> bool:
        is_stale = self._unchecked is None or self._unchecked * self.exact_work > 1
        return is_stale or self._exact_allowance >= self.exact_work

    @property
    def exact_is_dear(self) -> bool:
        return self.exact_work > _DEAR

    def exact_rounds(self, to_the_end: bool) -> float:
        """How many follow the first. If it is dear, a beam makes as much of its routes."""
        work = _IN_A_ROW if to_the_end else min(_IN_A_ROW, self._exact_allowance)
        return work / self.exact_work - 1

    def is_worth_a_wider_beam(self, missed: float, gap: float) -> bool:
        return self.exact_is_dear and missed > 0.1 * abs(gap) + 0.002 * self.leg * self.sensors

    def note_round(self, gap: float) -> None:
        gain, self._least_gap = self._least_gap - gap, min(self._least_gap, gap)
        is_poor = gap <= 0 or gain <= self.tuning.poor_gain * gap
        self._poor_rounds = self._poor_rounds + 1 if is_poor else 0

    def start_afresh(self) -> None:
        """Cuts get another chance."""
        self._poor_rounds, self._least_gap = 0, math.inf

    @property
    def cuts_still_pay(self) -> bool:
        return self._poor_rounds < self.tuning.poor_rounds

    def takes_turn_to_slow_pricing(self, has_subset_rows: bool) -> bool:
        """By longer memories and subset rows. The first of those gain the most."""
        fair = self.tuning.fair_exact + self.tuning.fair_share * self.work.done
        keeps_up = self.exact_work < fair * (1 if has_subset_rows else 2) and not self.is_lagging
        if self._unchecked is None or not (keeps_up and self.has_time_for_long_step):
            return False
        self._unchecked += 1
        return True

    @property
    def reach(self) -> float:
        """The gap within which a proof is near. Fixing costs many exact pricings."""
        if self.sensors <= self.tuning.tiny:
            return math.inf
        return self.tuning.fixing_gap * self.leg * math.sqrt(_CHEAP / max(self.exact_work, _CHEAP))

    def is_far_from_closing(self, gap: float) -> bool:
        """A quick proof never waits, and beside a small gap any split would seem decisive."""
        return self.work.done > 1 and gap > self.reach / 4

    def takes_turn_to_fix(self, gap: float) -> bool:
        """Only at a smaller gap than the last time, or with more room, or it would never end.

        Room to enumerate grows with the work done, so that a failure costs only a share of that.
        """
        least, rate, most = self.tuning.enumerated
        least *= 16 if self.sensors <= self.tuning.tiny else 1
        room = int(min(max(least, rate * self.work.done), most))
        has_shrunk = gap < self.fixed_gap and gap <= self.tuning.fixing_step * self.fixed_gap
        has_more_room = room > 2 * self.room and gap <= 1.1 * self.fixed_gap
        is_near = gap <= self.reach and self.has_time_for_long_step
        if is_due := is_near and (has_shrunk or has_more_room):
            self.fixed_gap, self.room = gap, room
        return is_due
