"""Plans, error budgets, the Riesz projector and the Riccati solution."""
