"""Capture histories: a code for each fish and occasion."""
