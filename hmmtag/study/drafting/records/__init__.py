"""Drafting a study of dated records: fish, returns, tracking and receivers."""
