"""Ranking candidate topologies on one stream."""

from inference.comparing.api import compare
from inference.comparing.candidates import Candidate
from inference.comparing.result import Comparison

__all__ = ["Candidate", "Comparison", "compare"]
