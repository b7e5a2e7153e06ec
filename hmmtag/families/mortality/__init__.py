"""Telemetry and tag returns: how many fish die, and of what."""
