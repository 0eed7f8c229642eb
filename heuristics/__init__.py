"""Planners that prove nothing: the paper’s two, our search, and baselines."""
