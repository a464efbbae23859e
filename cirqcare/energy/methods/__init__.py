"""The ways to turn a molecule into a circuit for its energy, and their registry."""
