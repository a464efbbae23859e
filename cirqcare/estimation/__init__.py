"""Amplitude estimation, and the readouts that turn an encoded number into an amplitude."""
