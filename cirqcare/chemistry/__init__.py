"""Integrals, Hartree-Fock references, localization and m-RPA matrices."""
