"""From a path to text, or to a JSON value, within the limits of size and nesting."""
