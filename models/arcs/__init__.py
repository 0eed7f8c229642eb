"""Formulations with a variable for each charger and sensor, and for each charger and edge."""
