"""The arithmetic of a fished stock. Arrays are (age, draw), and either may be 1 long."""
