"""Lookups, arithmetic, multiplexed rotations and state preparation."""
