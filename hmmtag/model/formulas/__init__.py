"""From what a study says of each parameter to its coefficients and their priors."""
