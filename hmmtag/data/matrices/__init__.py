"""Recovery matrices: returns by year of release and year of recovery."""
