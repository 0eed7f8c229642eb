"""Rows of cells, whose meaning is not yet known."""
