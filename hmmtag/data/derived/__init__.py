"""Columns that a study makes: from expressions, from tables of covariates, and its subset."""
