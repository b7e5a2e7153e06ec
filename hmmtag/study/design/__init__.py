"""How many tags, transmitters and searches a study needs."""
