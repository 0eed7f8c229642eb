"""Ways of making a study: a grid, files, the paper’s sweeps, the standard set, or TOML."""
