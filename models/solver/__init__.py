"""The boundary with the solvers. No other module touches HiGHS or SCIP, or knows their traps."""
