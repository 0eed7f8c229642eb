"""From what a file says and the options add, to an instance."""
