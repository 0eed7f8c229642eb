"""Set partitioning over (charger, sensor set) columns."""
