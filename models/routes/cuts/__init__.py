"""Rows that every plan satisfies, and how to find those that the master breaks."""
