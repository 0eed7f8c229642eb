"""A workbench for planning mobile chargers in wireless rechargeable sensor networks."""
