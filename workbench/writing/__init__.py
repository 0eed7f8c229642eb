"""Writers of instances, plans and results, and of the day's plan for those who drive it."""
