"""The master problem: choose a route for each charger from the columns found so far."""
