"""Instances with reference values, shipped with the package."""
