"""Live recaptures, dead recoveries, and resightings between occasions."""
