"""Fitting a GLV to a stream."""

from inference.fitting.api import fit
from inference.fitting.result import Fit, Status

__all__ = ["Fit", "Status", "fit"]
