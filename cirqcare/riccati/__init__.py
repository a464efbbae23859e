"""Riccati problems, their scaling, spectral bounds and classical reference solvers."""
