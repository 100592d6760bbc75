"""Studies of equation models, where the answer is exact."""
