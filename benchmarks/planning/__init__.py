"""Whether a plan comes true: ``python -m benchmarks.planning.scenarios``, ``.pilots``, ``.cost``."""
