"""Running a study’s jobs, here or on a cluster. Nothing here knows any suite."""
