"""A folder for each kind of study, and the registry that lists them."""
