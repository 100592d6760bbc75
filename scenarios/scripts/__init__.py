"""Short examples of the Python API. Run one as ``python -m scenarios.scripts.NAME``."""
