"""The steps of the Hamiltonian chains, and the measure of how well they mix."""
