"""How `routes` spends its work and memory. No value here can make a bound false.

A poor one costs speed, or leaves a gap unproven. The tests draw them at random to show that.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Beam:
    """A heuristic labelling keeps so many arcs a sensor, and labels a sensor and layer.

    With time, a label gives way to one that is dearer by `blur` legs. If there is a `margin`, a
    second labelling takes every path that the first can finish within so many legs of its best.
    """

    arcs: int
    labels: int
    blur: float
    margin: float

    def widened(self) -> "Beam":
        wider = replace(self, labels=2 * self.labels, margin=1.3 * self.margin)
        return wider if self.labels < 32 else self


@dataclass(frozen=True)
class Tuning:
    """A gap lies between the cutoff and the LP's value or the bound, and a leg is a typical one.

    Work is counted from labels and LP iterations. A unit takes about a second on one core.
    """

    # Up to so many sensors, every route can be enumerated. Beyond `large`, a node begins roughly
    # and in a box, cuts speak of stations, and pricing with time has a longer chain.
    tiny: int = 15
    large: int = 40

    # Pricing.
    quick: Beam = Beam(7, 3, 0.6, 0.0)
    careful: Beam = Beam(10, 8, 0.4, 0.4)
    # On a large instance a beam keeps to so many sensors `near` each stop of a station's recent
    # routes, except once in so many calls. Once in so many of those, it also has every edge.
    wide_every: int = 6
    dense_every: int = 3
    near: int = 5
    routes_a_station: int = 12
    routes_from_pool: int = 60
    # For one labelling, on each thread. With time, as many again for labels that wait.
    label_bytes: int = 400_000_000
    # Exact labelling is guided by a relaxation with this memory. With time, there is one for each
    # of these blurs, in legs. A small instance has only the last, as do stations that share it.
    short_memory: int = 4
    blurs: tuple[float, float, float] = (0.5, 0.2, 0.07)

    # The ng-memory.
    first_neighbours: int = 6
    usual_neighbours: int = 16
    # Sensors with this share of the largest room remember each other from the start, and on a tiny
    # instance all remember them. A path could circle among them almost for ever.
    light_load: float = 0.01
    # A longer cycle has too many variants for memory to rule out, so it is left to the cuts.
    longest_cycle: int = 6
    # Labels add up their rescues' needs from the start if those are this share of all room.
    share_of_rescues: float = 0.5

    # The weight of the best duals so far beside the LP's: with labelling, in a box and in a pool.
    smoothing: float = 0.85
    smoothing_in_box: float = 0.5
    smoothing_in_pool: float = 0.3
    # In legs, and as a share of a row.
    box_width: float = 0.05
    box_strength: float = 0.05
    # It stops when its estimate trails the LP by this share of the gap.
    slack: float = 0.03
    rough_slack: float = 0.1
    # Or, where it need not converge, after so many rounds.
    rough_rounds: int = 15
    # The master keeps this many columns beyond two for each row.
    spare_columns: int = 200
    # Of a node's work, until its cuts are spent.
    exact_share: float = 0.4

    # Cuts.
    least_violation: float = 0.03
    sets_a_round: int = 100
    subset_rows_a_round: int = 60
    subset_rows_in_labels: int = 192
    subset_rows_in_pool: int = 500
    # What each leg between a subset row's sensors takes off its violation, as it slows pricing.
    spread_penalty: float = 0.004
    # They and the memories grow while an exact pricing takes less work than this, plus a share of
    # all so far.
    fair_exact: float = 1.5
    fair_share: float = 0.1
    # Cutting ends after so many rounds in a row that each close less than this share of the gap.
    poor_gain: float = 0.02
    poor_rounds: int = 3

    # Fixing is tried within so many legs of the cutoff, or fewer if exact pricing is not cheap. It
    # is tried again when the gap has shrunk by this factor.
    fixing_gap: float = 6.0
    fixing_step: float = 0.7
    # Paths that may be enumerated, at 110 bytes each: at least, for a unit of work, and at most.
    enumerated: tuple[int, int, int] = (60_000, 150_000, 6_000_000)
    # A pool up to this size is searched, for up to so many steps.
    small_pool: int = 400
    pool_steps: int = 4000

    # So many splits of each kind are tried on the LP, each side for so many simplex iterations.
    splits_of_each_kind: int = 6
    trial_iterations: int = 150
    # A split comes before more cuts if its stake is this share of the gap.
    decisive: float = 0.3
    # A node gives way once it has closed this share of the gap that a waiting one still has.
    lead: float = 0.15
    open_bytes: int = 1_200_000_000

    # Shares of the work for better plans: by recombining routes, and by a search that is given.
    recombining: float = 0.06
    searching: float = 0.2
