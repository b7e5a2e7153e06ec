"""The public terms in which a structure is written."""
