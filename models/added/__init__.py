"""Between a user's Pyomo components and the additions that the evaluator and the solvers take."""
