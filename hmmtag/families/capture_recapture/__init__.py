"""The classic models of capture histories."""
