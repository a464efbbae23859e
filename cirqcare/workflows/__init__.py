"""Whole tasks, which join the packages above: traces, costs, sweeps, exports and checks."""
