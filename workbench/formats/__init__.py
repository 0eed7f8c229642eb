"""Readers and writers of instances, plans and results."""
