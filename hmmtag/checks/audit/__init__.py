"""Tests of what a model takes for granted, by fitting models that do not."""
