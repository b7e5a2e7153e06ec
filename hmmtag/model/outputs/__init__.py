"""What a model gives at given coefficients: quantities, fates and simulated histories."""
