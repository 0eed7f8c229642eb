"""Statistics over a table of runs, as DataFrames. Nothing here draws or words anything."""
