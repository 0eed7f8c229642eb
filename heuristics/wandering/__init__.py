"""Ring-Wandering and Eight-Wandering: Algorithms 1 and 2 of the paper, with nothing improved."""

from ceem_mc.heuristics.wandering.algorithms import eight, ring
from ceem_mc.heuristics.wandering.energy import assign_energy, priorities
from ceem_mc.heuristics.wandering.graph import WeightedGraph
from ceem_mc.heuristics.wandering.paths import plan_path
from ceem_mc.heuristics.wandering.regions import divide_regions

__all__ = [
    "WeightedGraph",
    "assign_energy",
    "divide_regions",
    "eight",
    "plan_path",
    "priorities",
    "ring",
]
