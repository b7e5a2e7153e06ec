"""What a run adds once the models are fitted."""
