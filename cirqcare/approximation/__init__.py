"""Quadrature rules, inversion polynomials and phase factors."""
