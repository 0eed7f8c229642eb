"""Other programs' formats, one in each file."""
