"""The labellings that a certificate suggests to the checker. No bound rests on them."""

from typing import Any

from ceem_mc.models.routes.pricing.memory import MOST_NEIGHBOURS, Memory

_RULES = "needs", "lengths", "floor", "subset-rows"
_BACK, _FORTH = True, False


def labelling_hints(memory: Memory, leg: float) -> dict[str, Any]:
    """Blurs are in typical legs. The last labelling keeps all that ours did."""
    scaled, tuning = memory.fleet.scaled, memory.tuning
    needs_much = scaled.stops.to_save.sum() > tuning.share_of_rescues * scaled.most.sum()
    usual = {"lengths"} | (
        {"needs"} if needs_much and not scaled.objective.terms.on_dead else set()
    )
    every = {*_RULES} - (set() if memory.counts_rescues else {"needs"})
    if not (scaled.is_timed and scaled.objective.values_charging):
        usual.add("floor")
    if not (scaled.objective.values_charging or scaled.has_floor):
        chain = [(_BACK, 8, 0.01, usual)]
    elif scaled.is_timed:
        chain = [(_BACK, 2, 0.5, usual), (_FORTH, 4, 0.2, usual), (_BACK, 6, 0.07, usual)]
        # The floor and the needs keep many labels apart, and seldom matter.
        chain.append((_FORTH, MOST_NEIGHBOURS, 0.0, usual | {"subset-rows"}))
    elif scaled.most.sum() > scaled.limits.budget.sum():
        # Routes are full, and with a short memory would circle among rescues.
        chain = [(_BACK, MOST_NEIGHBOURS, 0.02, usual)]
    else:
        chain = [(_FORTH, 2, 0.1, usual), (_BACK, 4, 0.02, usual)]
    passes = [
        {"backward": backward, "remembers": remembers, "blur": blur * leg}
        | {rule: rule in kept for rule in _RULES}
        for backward, remembers, blur, kept in [*chain, (_FORTH, MOST_NEIGHBOURS, 0.0, every)]
    ]
    return {"memory": [own[own >= 0].tolist() for own in memory.neighbours], "passes": passes}
