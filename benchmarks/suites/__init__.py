"""Ways of making a study: a grid, files, the standard set, or TOML."""
