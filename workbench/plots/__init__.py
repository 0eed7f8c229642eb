"""Figures."""

# Here, so that an ending can be told without loading matplotlib.
PICTURE_ENDINGS = (".png", ".pdf", ".svg")
