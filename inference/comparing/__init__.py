"""Weighing candidate webs on one stream."""

from inference.comparing import findings
from inference.comparing.candidates import Candidate
from inference.comparing.comparison import compare
from inference.comparing.result import Comparison

__all__ = ["Candidate", "Comparison", "compare", "findings"]
