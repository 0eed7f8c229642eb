"""Joins methods to the evaluator: every result's figures come from here."""

from ceem_mc.solving.entry import solve

__all__ = ["solve"]
