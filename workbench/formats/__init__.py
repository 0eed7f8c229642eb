"""Readers and writers of instances, plans and results."""

from ceem_mc.formats.reading import read, read_plan, read_result
from ceem_mc.formats.writing import write

__all__ = ["read", "read_plan", "read_result", "write"]
