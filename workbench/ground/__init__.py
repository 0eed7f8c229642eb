"""What every layer stands on, and which knows nothing of chargers: errors, files, time, numba."""
