"""The checks that a fit makes of itself: signs that its terms are wrong although determined.

Each check gives a sentence for what it finds, and holds for any method. To keep clean data quiet,
a departure must be both beyond chance and large enough to matter.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inference.fitting.caveats import caveats
from inference.fitting.checks.assumptions import (
    autocorrelated_residuals,
    contradicted_priors,
    discrete_generations,
    season_in_samples,
    uneven_steps,
)
from inference.fitting.checks.outliers import outlying_steps
from inference.fitting.checks.replicates import disagreeing_replicates
from inference.fitting.result import Fit
from inference.fitting.status import extinction_notes
from inference.fitting.steps import prepared, species_steps, without
from inference.series.abundances import removal_notes, removal_warnings
from inference.showing.remarks import Note, Remark, uncoded

CHECKS = (
    outlying_steps,
    uneven_steps,
    discrete_generations,
    disagreeing_replicates,
    contradicted_priors,
    season_in_samples,
    autocorrelated_residuals,
)
SOFT_PRIORS = Note(
    "soft-priors",
    "Masses and likely links have no part in a fit, which uses only roles and certain links. Give "
    "them to discover, and fit the web that it finds.",
)


def review(fit: Fit) -> Iterator[Remark]:
    """All that there is to remark on a fit, from its stream, its method and its checks."""
    stream = fit.stream
    of_stream = (*stream.warnings, *removal_warnings(stream))
    yield from uncoded(doubt for doubt in of_stream if doubt != fit.problem)
    if not (np.isnan(fit.estimate.terms).any() or stream.shares):
        yield from _checked(fit)
    if fit.valid:
        yield from caveats(fit)
    yield from (*fit.choices, *fit.identifiability.notes, *fit.estimate.remarks)
    yield from (*uncoded(notes=removal_notes(stream)), *extinction_notes(stream))
    if fit.model.priors.is_soft:
        yield SOFT_PRIORS


def _checked(fit: Fit) -> Iterator[Remark]:
    if (cells := fit.estimate.discounted) is not None:
        fit = replace(fit, stream=without(fit.stream, cells))
    steps = species_steps(prepared(fit.stream, fit.model), fit.model)
    for check in CHECKS:
        yield from check(fit, steps)
