"""Slack induction by string removals, with exchanges of stretches, under simulated annealing."""

from ceem_mc.heuristics.search.annealing import nearest_feasible
from ceem_mc.heuristics.search.rounds import search

__all__ = ["nearest_feasible", "search"]
