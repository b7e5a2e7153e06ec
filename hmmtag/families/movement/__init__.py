"""Mortality and movement among regions."""
