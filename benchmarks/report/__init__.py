"""A benchmark folder’s tables, figures and page."""
