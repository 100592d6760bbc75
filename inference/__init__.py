"""Streams in, conclusions out."""

from inference.comparing import Candidate, Comparison, compare
from inference.discovery import Discovery, discover
from inference.fitting import Fit, Status, fit
from inference.priors import Priors
from inference.ranges import sample_ranges
from inference.reading import read
from inference.search import search_topologies
from inference.stream import Stream
from inference.topology import Topology
from inference.windows import best_window

__all__ = [
    "Candidate",
    "Comparison",
    "Discovery",
    "Fit",
    "Priors",
    "Status",
    "Stream",
    "Topology",
    "best_window",
    "compare",
    "discover",
    "fit",
    "read",
    "sample_ranges",
    "search_topologies",
]
