"""Dated records of fish, returns and detections."""
