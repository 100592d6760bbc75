"""The built-in models. Change their parameters with `Model.with_parameters`."""

from odes.models.enrichment import rosenzweig_macarthur
from odes.models.one_species import allee, harvesting, lake, logistic, recycling
from odes.models.predator_prey import (
    arditi_michalski,
    holling_ii,
    holling_iii,
    linear,
    ratio_dependent,
)

__all__ = [
    "allee",
    "arditi_michalski",
    "harvesting",
    "holling_ii",
    "holling_iii",
    "lake",
    "linear",
    "logistic",
    "ratio_dependent",
    "recycling",
    "rosenzweig_macarthur",
]
