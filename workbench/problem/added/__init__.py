"""A user's own constraints and objective, as plain data that needs no Pyomo."""
