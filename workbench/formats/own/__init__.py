"""The formats that ceem-mc writes."""
