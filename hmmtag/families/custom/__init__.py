"""A structure that a user wrote."""
