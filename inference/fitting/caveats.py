"""Signs that a valid fit should still be read with care."""

import numpy as np

from inference.fitting.estimate import FittedModel
from inference.fitting.steps import Steps, prepared, species_steps
from inference.series.abundances import mean_abundances
from inference.words import counted

# In radians of the fastest cycle, or e-foldings of the fastest decay, from one sample to the next.
SPARSE = 0.7
REGRESSIONS = ("difference", "log")


def caveats(fitted: FittedModel) -> tuple[str, ...]:
    """A sentence for each sign that applies."""
    method, estimate = fitted.estimator.name, fitted.estimate
    errors, found = fitted.uncertainty, list(estimate.caveats)
    found += estimate.states.caveats() if estimate.states else ()
    if np.isnan(errors.error).any():
        found.append("The data are too few to give some terms an interval.")
    off_centre = np.abs(estimate.terms - errors.centre) > errors.half_width(0.95)
    biased = off_centre & (np.abs(errors.centre) > 0) & (estimate.terms != 0)
    if method == "difference" and biased.any():
        found.append(
            f"Noise has biased {counted(biased.sum(), 'estimate')} to the edge of the interval. "
            "The log method does not have that bias."
        )
    interactions = estimate.terms[:, fitted.model.columns("interaction")]
    jacobian = mean_abundances(fitted.stream)[:, None] * interactions
    fastest = np.abs(np.linalg.eigvals(jacobian)).max()
    if (
        method in REGRESSIONS
        and fastest * np.median(max(_steps(fitted), key=len).durations) > SPARSE
    ):
        found.append(
            "The populations change much from one sample to the next, which biases this method "
            "by an amount that the intervals leave out. Compare it with the trajectory method."
        )
    return tuple(found)


def _steps(fitted: FittedModel) -> list[Steps]:
    return species_steps(prepared(fitted.stream, fitted.model), fitted.model)
