"""Live recaptures in several states, with dead recoveries."""
