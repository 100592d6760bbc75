"""Signs that a valid fit should still be read with care."""

import numpy as np

from inference.fitting.result import Fit
from inference.fitting.steps import Steps, prepared, species_steps
from inference.series.abundances import mean_abundances
from inference.showing.remarks import Caveat
from inference.words import counted

# In radians of the fastest cycle, or e-foldings of the fastest decay, from one sample to the next.
SPARSE = 0.7
REGRESSIONS = ("difference", "log")


def caveats(fit: Fit) -> tuple[Caveat, ...]:
    """A sentence for each sign that applies."""
    method, estimate = fit.estimator.name, fit.estimate
    errors, found = fit.uncertainty, list(estimate.states.caveats() if estimate.states else ())
    if np.isnan(errors.error).any():
        text = "The data are too few to give some terms an interval."
        found.append(Caveat("no-interval", text))
    off_centre = np.abs(estimate.terms - errors.centre) > errors.half_width(0.95)
    biased = off_centre & (np.abs(errors.centre) > 0) & (estimate.terms != 0)
    if method == "difference" and biased.any():
        text = (
            f"Noise has biased {counted(biased.sum(), 'estimate')} to the edge of the interval. "
            "The log method does not have that bias."
        )
        found.append(Caveat("noise-bias", text))
    interactions = estimate.terms[:, fit.model.columns("interaction")]
    jacobian = mean_abundances(fit.stream)[:, None] * interactions
    fastest = np.abs(np.linalg.eigvals(jacobian)).max()
    if method in REGRESSIONS and fastest * np.median(max(_steps(fit), key=len).durations) > SPARSE:
        text = (
            "The populations change much from one sample to the next, which biases this method "
            "by an amount that the intervals leave out. Compare it with the trajectory method."
        )
        found.append(Caveat("sparse-samples", text))
    return tuple(found)


def _steps(fit: Fit) -> list[Steps]:
    return species_steps(prepared(fit.stream, fit.model), fit.model)
