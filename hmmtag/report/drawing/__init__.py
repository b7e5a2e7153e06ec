"""Figures: their style, their files, and those that several sections draw."""
