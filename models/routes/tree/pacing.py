"""When each step of a node is worth its time. These are guesses, and no bound rests on them."""

import math
from typing import NamedTuple

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.tuning import Tuning


class Fixing(NamedTuple):
    """The gap at which reduced-cost fixing was last tried, and the room that enumeration had."""

    gap: float
    room: int


NEVER_FIXED = Fixing(math.inf, 0)


class Pacing:
    """Gaps are in the linear form's terms, in which `leg` is a typical one."""

    def __init__(
        self, tuning: Tuning, sensors: int, leg: float, deadline: Deadline, fixed: Fixing
    ) -> None:
        self.tuning, self.sensors, self.leg, self.deadline = tuning, sensors, leg, deadline
        self._began = deadline.elapsed
        # In seconds: the last exact pricing, and all of them.
        self.last_exact = self.all_exact = 0.0
        self._poor_rounds, self._least_gap, self.is_gaining = 0, math.inf, False
        self.fixed, self._next_early_split = fixed, tuning.first_early_split

    @property
    def age(self) -> float:
        return self.deadline.elapsed - self._began

    # Pricing

    def heuristic_deadline(self) -> Deadline:
        """The centre must be priced exactly before the time is up, also if the LP is far off."""
        spare = self.deadline.remaining - 4 * self.last_exact if self.last_exact else 0.0
        return self.deadline.part(0.35, at_least=spare)

    @property
    def exact_is_slow(self) -> bool:
        return self.last_exact > self.tuning.slow_exact

    @property
    def exact_is_affordable(self) -> bool:
        return self.all_exact <= self.tuning.exact_share * self.age

    @property
    def is_ending(self) -> bool:
        return self.deadline.remaining < self.tuning.last_exact_calls * self.last_exact

    def exact_can_wait(self, gain: float, gap: float) -> bool:
        """Cuts come first if even the LP's own value would `gain` little on the bound."""
        has_time = self.last_exact < self.deadline.remaining / 8
        return self.exact_is_slow and has_time and gain < self.tuning.worthwhile * gap

    def exact_effort(self, *, thorough: bool) -> tuple[float, float]:
        """The slack and the rounds. The last few per cent of the gap take as many as the rest."""
        is_costly = self.exact_is_slow and self.last_exact < self.deadline.remaining / 10
        slack = (
            self.tuning.thorough_slack if thorough and not is_costly else self.tuning.rough_slack
        )
        # As many as take a second.
        return slack, math.inf if thorough else 1 / (self.last_exact + 0.01) - 1

    # Cuts

    def note_round(self, gap: float) -> None:
        gain = self._least_gap - gap
        self._poor_rounds = 0 if gain > self.tuning.poor_gain * gap else self._poor_rounds + 1
        self.is_gaining, self._least_gap = (
            gain > self.tuning.good_gain * gap,
            min(self._least_gap, gap),
        )

    def note_progress(self, *, gap_is_new: bool = False) -> None:
        """Cuts get a fresh chance."""
        self._poor_rounds = 0
        if gap_is_new:
            self._least_gap = math.inf

    @property
    def cuts_still_pay(self) -> bool:
        return self._poor_rounds < self.tuning.poor_rounds

    @property
    def affords_subset_rows(self) -> bool:
        """A tiny instance is enumerated sooner without them."""
        return self.sensors > self.tuning.tiny and self.last_exact < self._fair_exact

    @property
    def patience(self) -> float:
        """The seconds after which an exact pricing is given up, for one with fewer subset rows."""
        return self.tuning.patience * self._fair_exact

    @property
    def _fair_exact(self) -> float:
        seconds, share = self.tuning.subset_row_seconds
        return seconds + share * self.deadline.elapsed

    # Fixing

    @property
    def reach(self) -> float:
        """The gap within which a proof is near."""
        if self.sensors <= self.tuning.tiny:
            return math.inf
        is_quick = self.last_exact <= self.tuning.quick_exact
        return self.tuning.fixing_gap * self.leg * (3 if is_quick else 1)

    def takes_turn_to_fix(self, gap: float, is_last: bool) -> bool:
        """Only at a smaller gap than the last time, or with more room, or it would never end."""
        tuning, last, room = self.tuning, self.fixed, self._room_to_enumerate(gap)
        step = tuning.last_fixing_step if is_last else tuning.fixing_step
        has_shrunk = gap < last.gap and gap <= step * last.gap
        has_more_room = room > 2 * last.room and gap <= 1.1 * last.gap
        reach = self.reach * (1 if self.is_ending else tuning.early_fixing)
        if not (has_shrunk or has_more_room) or gap > reach:
            return False
        self.fixed = Fixing(gap, room)
        return True

    def forget_fixing(self) -> None:
        self.fixed = NEVER_FIXED

    def _room_to_enumerate(self, gap: float) -> int:
        """It grows with the time that has gone, so that a failure costs only a share of that."""
        tuning, seconds = self.tuning, self.deadline.elapsed
        if gap > self.reach:
            return 0
        if seconds <= tuning.seconds_of_first_enumerated and self.sensors > tuning.tiny:
            return tuning.first_enumerated
        grown = min(tuning.enumerated_a_second * seconds, tuning.most_enumerated)
        return max(tuning.enumerated, int(grown))

    # Leaving a node before its cuts are spent

    def should_give_way(self, lead: float, rival_gap: float, gap: float) -> bool:
        """Well ahead of a waiting node, it no longer raises the bound.

        If it is near closing it may stay, unless the others would then get too little time.
        """
        is_old = self.age > max(self.tuning.first_early_split, 0.1 * self._began)
        may_stay = gap < self.reach and self.age < self.deadline.remaining / 6
        return lead > self.tuning.lead * rival_gap and is_old and not may_stay

    def takes_turn_to_split(self, gap: float) -> bool:
        """Each time that the node's age has doubled, so that a quick proof never waits."""
        # Beside a gap that the LP believes small, any split would seem decisive.
        is_wide = gap > self.tuning.fixing_gap * self.leg / 2
        age, is_small = self.age, self.sensors <= self.tuning.sensors_for_early_split
        if not (is_wide and is_small and age >= self._next_early_split):
            return False
        self._next_early_split = 2 * age
        return True
