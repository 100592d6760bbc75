"""Streams in, conclusions out."""

from inference.priors import Priors
from inference.stream import Stream
from inference.topology import Topology

__all__ = ["Priors", "Stream", "Topology"]
