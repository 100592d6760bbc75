"""What makes the compiled engine fast without changing a run. Start with `turns`."""
