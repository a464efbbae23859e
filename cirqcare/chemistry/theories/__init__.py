"""The theories that turn a reference into a Riccati equation and an energy."""
