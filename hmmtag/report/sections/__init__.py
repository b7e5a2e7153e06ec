"""The sections that any family's report may have."""
