"""Streams in, conclusions out."""

from inference.fitting import Fit, Status, fit
from inference.priors import Priors
from inference.stream import Stream
from inference.topology import Topology

__all__ = ["Fit", "Priors", "Status", "Stream", "Topology", "fit"]
