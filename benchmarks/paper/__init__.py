"""The study in section 5 of the paper: its cases, its claims and its figures."""
