"""Finding who eats whom."""

from inference.discovery.verdicts import Pair, Verdict
from inference.discovery.web import (
    Discovery,
    discover,
    non_feeding_interactions,
    prior_link_probabilities,
    with_events,
    without_priors,
)

__all__ = [
    "Discovery",
    "Pair",
    "Verdict",
    "discover",
    "non_feeding_interactions",
    "prior_link_probabilities",
    "with_events",
    "without_priors",
]
