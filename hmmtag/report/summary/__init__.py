"""The top of a report: the answer, what it rests on, and the warnings."""
