"""How often `discover`, the release and three peers find a known food web."""
