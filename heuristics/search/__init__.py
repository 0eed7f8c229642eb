"""Ruin and recreate under simulated annealing, on the true ratio."""

from ceem_mc.heuristics.search.annealing import nearest_feasible
from ceem_mc.heuristics.search.rounds import search

__all__ = ["nearest_feasible", "search"]
