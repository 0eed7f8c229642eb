"""Pricing for routes that cannot be turned round: those with time, or with one-way legs."""
