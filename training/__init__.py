"""Rebuilds the weights of `discover` from a seed: ``make train``. Not part of the wheel."""
