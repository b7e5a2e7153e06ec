"""Trials and catch curves, fitted together with the tagged fish."""
