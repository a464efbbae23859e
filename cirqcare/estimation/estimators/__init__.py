"""Amplitude estimators. `registry` lists them by name."""
