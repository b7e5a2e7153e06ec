"""New data for a study, written as a study that runs."""
