"""Put a heuristic on trial against awkward and random small instances."""

from ceem_mc.validation.trial import Finding, Validation, validate

__all__ = ["Finding", "Validation", "validate"]
