"""The files that `ceem-mc init` copies."""
