"""Rounds of charging with drain, replayed exactly above `solve`. Nothing here renders."""
