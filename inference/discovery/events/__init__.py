"""Evidence of feeding from counted births and deaths."""

from inference.discovery.events.bayes_factors import EventEvidence, event_evidence
from inference.discovery.events.correlations import has_counts

__all__ = ["EventEvidence", "event_evidence", "has_counts"]
