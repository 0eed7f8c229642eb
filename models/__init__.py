"""Pyomo formulations, exact methods and bounds."""
