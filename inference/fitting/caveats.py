"""Signs that a valid fit should still be read with care."""

from typing import TYPE_CHECKING

import numpy as np

from inference.fitting.gaps import usual_interval

if TYPE_CHECKING:
    from inference.fitting.result import Fit

# In radians of the fastest cycle, or e-foldings of the fastest decay, from one sample to the next.
SPARSE = 0.7


def caveats(fit: "Fit") -> tuple[str, ...]:
    """A sentence for each sign that applies."""
    if not fit.valid:
        return ()
    workings = fit._workings
    errors, found = workings.uncertainty, []
    if np.isnan(errors.error).any():
        found.append("The data are too few to give some terms an interval.")
    off_centre = np.abs(workings.estimate.terms - errors.centre) > errors.half_width(0.95)
    biased = off_centre & (np.abs(errors.centre) > 0) & (workings.estimate.terms != 0)
    if fit.method == "difference" and biased.any():
        found.append(
            f"Noise has biased {biased.sum()} estimate(s) to the edge of their intervals. "
            "The log method does not have that bias."
        )
    means = np.ma.masked_invalid(workings.stream.abundances).mean(axis=0).filled(0)
    fastest = np.abs(np.linalg.eigvals(means[:, None] * fit.interactions)).max()
    if fit.method != "trajectory" and fastest * usual_interval(workings.stream) > SPARSE:
        found.append(
            "The populations change much from one sample to the next, which biases this method "
            "by an amount that the intervals leave out. Compare it with the trajectory method."
        )
    return tuple(found)
