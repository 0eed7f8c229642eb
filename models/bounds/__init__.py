"""Bounds that need no routes: from nearest legs, from the fleet's time, and from LPs."""
