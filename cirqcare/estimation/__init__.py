"""Traces and correlation energies by amplitude estimation."""
