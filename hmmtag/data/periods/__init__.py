"""A study's periods: their boundaries and their columns."""
