"""Signs that a valid fit should still be read with care."""

import numpy as np

from inference.fitting.estimate import Workings
from inference.sampling import mean_abundances, usual_interval

# In radians of the fastest cycle, or e-foldings of the fastest decay, from one sample to the next.
SPARSE = 0.7


def caveats(workings: Workings) -> tuple[str, ...]:
    """A sentence for each sign that applies."""
    method, estimate = workings.estimator.name, workings.estimate
    errors, found = workings.uncertainty, list(estimate.caveats)
    found += estimate.states.caveats() if estimate.states else ()
    if np.isnan(errors.error).any():
        found.append("The data are too few to give some terms an interval.")
    off_centre = np.abs(estimate.terms - errors.centre) > errors.half_width(0.95)
    biased = off_centre & (np.abs(errors.centre) > 0) & (estimate.terms != 0)
    if method == "difference" and biased.any():
        found.append(
            f"Noise has biased {biased.sum()} estimate(s) to the edge of their intervals. "
            "The log method does not have that bias."
        )
    interactions = estimate.terms[:, workings.model.columns("interaction")]
    jacobian = mean_abundances(workings.stream)[:, None] * interactions
    fastest = np.abs(np.linalg.eigvals(jacobian)).max()
    if method in ("difference", "log") and fastest * usual_interval(workings.stream) > SPARSE:
        found.append(
            "The populations change much from one sample to the next, which biases this method "
            "by an amount that the intervals leave out. Compare it with the trajectory method."
        )
    return tuple(found)
