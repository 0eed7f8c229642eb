"""Running a user's own method: a function, a program, or a folder of plans."""
