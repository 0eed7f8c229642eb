"""Pricing for routes that can be turned round: tours and stars without time."""
