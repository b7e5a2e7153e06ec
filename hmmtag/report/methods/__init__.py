"""The methods of a run, in prose that can go into a paper."""
