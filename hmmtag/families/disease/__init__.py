"""Relative survival by condition, and the duration of a stage of disease."""
