"""Ways to run a model or to find its equilibria. None of them knows a particular model."""
