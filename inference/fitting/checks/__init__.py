"""The checks that a fit makes of itself: signs that its terms are wrong although determined.

Each check gives a sentence for what it finds, and holds for any method. To keep clean data quiet,
a departure must be both beyond chance and large enough to matter.
"""

from dataclasses import replace

from inference.fitting.checks.assumptions import (
    contradicted_priors,
    season_in_samples,
    uneven_steps,
)
from inference.fitting.checks.generations import discrete_generations
from inference.fitting.checks.outliers import outlying_steps
from inference.fitting.checks.replicates import disagreeing_replicates
from inference.fitting.checks.residuals import autocorrelated_residuals
from inference.fitting.estimate import FittedModel
from inference.fitting.steps import prepared, species_steps, without

CHECKS = (
    outlying_steps,
    uneven_steps,
    discrete_generations,
    disagreeing_replicates,
    contradicted_priors,
    season_in_samples,
    autocorrelated_residuals,
)


def self_checks(fitted: FittedModel) -> tuple[str, ...]:
    """What every check finds."""
    if (cells := fitted.estimate.discounted) is not None:
        fitted = replace(fitted, stream=without(fitted.stream, cells))
    steps = species_steps(prepared(fitted.stream, fitted.model), fitted.model)
    return tuple(sentence for check in CHECKS for sentence in check(fitted, steps))
