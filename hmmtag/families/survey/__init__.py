"""A survey's own recaptures: total mortality and abundance."""
