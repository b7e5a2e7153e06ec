"""What can be read, but perhaps not as its owner meant."""
