"""Forecasting past the end of a stream."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from inference.fitting import Fit
from inference.fitting.simulation import Course
from inference.forecasting.projection import check_size
from inference.forecasting.result import Forecast, project
from inference.sampling import covariate_values, latest_abundances, usual_interval


def forecast(
    fit: Fit,
    steps: int,
    *,
    covariates: Mapping[str, ArrayLike] | None = None,
    level: float = 0.95,
) -> Forecast:
    """Run a fit on from the last abundances of each replicate.

    Args:
        fit: The equations, which know the stream that they were fitted to.
        steps: How many samples ahead, at the stream's median interval.
        covariates: The future of each covariate: one value, or one for each step. A covariate
            that is left out stays at its last value.
        level: The share of future samples that the band should hold.
    """
    stream = fit._workings.stream
    last = np.array([span.stop - 1 for span in stream.spans])
    check_size("steps", steps, steps * len(last) * len(fit.species))
    conditions = np.tile(covariate_values(stream)[last], (steps + 1, 1, 1))
    for name, values in (covariates or {}).items():
        if name not in stream.covariates:
            raise ValueError(f"unknown covariate {name!r}; the fit has {list(stream.covariates)}")
        future = np.asarray(values, dtype=float).ravel()
        if len(future) not in (1, steps) or not np.isfinite(future).all():
            raise ValueError(f"covariate {name!r} needs one finite value, or {steps} of them")
        conditions[1:, :, stream.covariates.index(name)] = future[:, None]
    held = [name for name in stream.covariates if name not in (covariates or {})]
    notes = [f"It holds {', '.join(held)} at the last value."] if held else []
    times = stream.time[last] + np.arange(steps + 1)[:, None] * usual_interval(stream)
    course = Course(times, conditions, fit._workings.ceiling)
    starts = latest_abundances(stream)[last]
    return project(fit, starts, stream.replicate[last], course, level, *notes)
