"""How often `compare` and `discover --events` name the true web."""
