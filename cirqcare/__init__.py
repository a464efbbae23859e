"""Quantum circuits for algebraic Riccati equations and m-RPA correlation energies."""
