"""Annual mortality by cause: its quantities, its answer and its figures."""
