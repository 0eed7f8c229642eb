"""Branch-cut-and-price over routes. docs/methods.md says why each of its bounds is valid."""
