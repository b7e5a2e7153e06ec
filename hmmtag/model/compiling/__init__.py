"""From a structure and its histories to programs for the kernels."""
