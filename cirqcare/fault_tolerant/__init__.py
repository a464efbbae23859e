"""Costs, Clifford+T compilation, stim checks and exports."""
