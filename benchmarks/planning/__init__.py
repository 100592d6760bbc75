"""Whether a plan comes true. Run `scenarios`, `pilots` or `cost` with ``python -m``."""
