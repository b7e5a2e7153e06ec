"""The steps of a run, for any family's data."""
