"""Branch and bound. Only `proof` can raise a bound; `pacing` says what is tried, and when."""
