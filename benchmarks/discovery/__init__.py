"""How often `discover` and three peers find a known food web."""
