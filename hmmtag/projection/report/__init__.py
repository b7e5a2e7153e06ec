"""The answer, sections and figures of a projection."""
