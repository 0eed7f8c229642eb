"""Each built-in method as a `Planner`. One module for each set of heavy imports."""
