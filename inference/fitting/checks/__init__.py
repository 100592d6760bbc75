"""What there is to remark on a fit, and above all its checks of itself.

A check looks for signs that the terms are wrong although determined. To keep clean data quiet, a
departure must be both beyond chance and large enough to matter. Its advice is about what only the
user can know.
"""

from collections.abc import Iterator

import numpy as np

from inference.fitting.checks.assumptions import (
    autocorrelated_residuals,
    contradicted_priors,
    discrete_generations,
    season_in_samples,
    uneven_steps,
    worse_than_no_change,
)
from inference.fitting.checks.outliers import outlying_moves, outlying_steps
from inference.fitting.checks.replicates import disagreeing_replicates
from inference.fitting.result import Fit
from inference.fitting.status import extinction_notes
from inference.fitting.steps import Steps, prepared, species_steps, without
from inference.series.abundances import mean_abundances, removal_notes, removal_warnings
from inference.showing.remarks import Caveat, Note, Remark
from inference.words import counted

CHECKS = (
    outlying_steps,
    uneven_steps,
    discrete_generations,
    disagreeing_replicates,
    contradicted_priors,
    season_in_samples,
)
# In radians of the fastest cycle, or e-foldings of the fastest decay, from one sample to the next.
SPARSE = 0.7
SOFT_PRIORS = Note(
    "soft-priors",
    "Masses and likely links have no part in a fit, which uses only roles and certain links. Give "
    "them to discover, and fit the web that it finds.",
)


def review(fit: Fit) -> Iterator[Remark]:
    """The remarks of the stream, of the checks and of the method."""
    stream = fit.stream
    yield from (doubt for doubt in stream.doubts if doubt != fit.fault)
    yield from removal_warnings(stream)
    if not (np.isnan(fit.estimate.terms).any() or stream.shares):
        steps = _fitted_steps(fit)
        doubts = [doubt for check in CHECKS for doubt in check(fit, steps)]
        # Each of those faults leaves a pattern in the residuals too.
        yield from doubts or [*worse_than_no_change(fit)] or autocorrelated_residuals(fit)
        if fit.valid:
            yield from _caveats(fit, steps)
    yield from (*fit.choices, *fit.identifiability.notes, *fit.estimate.remarks)
    yield from (*removal_notes(stream), *extinction_notes(stream))
    if fit.model.priors.is_soft:
        yield SOFT_PRIORS


def stray_ends(fit: Fit) -> list[tuple[int, int]]:
    """The first and last steps of a series that dominate a fit's error, as pairs of rows."""
    ends = {row for span in fit.stream.spans for row in (span.start, span.stop - 1)}
    moves = outlying_moves(fit, _fitted_steps(fit))
    return sorted(moves) if all(ends & set(step) for step in moves) else []


def _fitted_steps(fit: Fit) -> list[Steps]:
    """Each species' steps, between the counts that the fit did not discount."""
    cells = fit.estimate.discounted
    stream = fit.stream if cells is None else without(fit.stream, cells)
    return species_steps(prepared(stream, fit.model), fit.model)


def _caveats(fit: Fit, steps: list[Steps]) -> Iterator[Caveat]:
    errors, terms = fit.uncertainty, fit.estimate.terms
    if states := fit.estimate.states:
        yield from states.caveats()
    if np.isnan(errors.error).any():
        yield Caveat("no-interval", "The data are too few to give some terms an interval.")
    # A term that is held at its bound moves the species' others, through no fault of the noise.
    unbounded = ~(fit.model.free & (terms == 0)).any(axis=1, keepdims=True)
    biased = unbounded & (np.abs(terms - errors.centre) > errors.half_width(0.95))
    if fit.method == "difference" and biased.any():
        yield Caveat(
            "noise-bias",
            f"Noise has biased {counted(biased.sum(), 'estimate')} to the edge of the interval. "
            "The intervals allow for that, so go by them.",
        )
    jacobian = mean_abundances(fit.stream)[:, None] * terms[:, fit.model.columns("interaction")]
    fastest, durations = np.abs(np.linalg.eigvals(jacobian)).max(), max(steps, key=len).durations
    if not fit.estimator.searches and fastest * np.median(durations) > SPARSE:
        yield Caveat(
            "sparse-samples",
            "The populations change much from one sample to the next, which biases the "
            f"{fit.method} method by an amount that the intervals leave out.",
        )
