"""Each count beside what the filter predicted for it from the earlier rows."""

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from inference.fitting.residuals import Residuals
from inference.fitting.state_space.observation import CENSORED, MISSING, POISSON
from inference.fitting.state_space.search import Optimum
from inference.stats import poisson_lognormal
from inference.stream import Array

RAREST = 1e-15  # a chance that rounding still tells from 0 and 1


@np.errstate(all="ignore")
def one_step_residuals(optimum: Optimum) -> Residuals:
    """The residuals of a fit.

    Each is standardised by its own variance, so none depends on the order of the species. A zero
    below detection, or a Poisson count, stands for a range of quantiles. It gets a randomised
    quantile residual (Dunn and Smyth 1996), from a fixed seed.
    """
    run, parameters = optimum.posterior.filter, optimum.parameters
    run.run(parameters)
    data, places, R = run.grid.data, run.grid.places, parameters.observation_error**2
    m, P = (each[places] for each in run.predictions())
    kind, y = data.kind[places], data.y[places]
    v = np.maximum(np.diagonal(P, axis1=1, axis2=2), 0) + R
    uniform = np.empty(y.shape)
    uniform[:, data.order] = np.random.default_rng(0).random(y.shape)

    values = (y - m) / np.sqrt(v)
    below = kind == CENSORED
    values[below] = ndtri_exp(log_ndtr(values[below]) + np.log(uniform[below]))
    if (counts := kind == POISSON).any():
        u = (m + data.log_effort[places, None] - R / 2)[counts]
        values[counts] = _quantile_residuals(y[counts], u, np.sqrt(v[counts]), uniform[counts])
        v[counts] += np.exp(-u)

    opens = data.length[places] == 0
    predicted = ~opens[:, None] & data.present[places] & data.present[places - 1]
    return Residuals(
        predicted=np.where(predicted, m, np.nan),
        filtered=run.out.m[places],
        values=np.where(predicted & (kind != MISSING), values, np.nan),
        runs=opens.cumsum(),
        expected_correlations=P / np.sqrt(v[:, :, None] * v[:, None]),
    )


def _quantile_residuals(y: Array, u: Array, sd: Array, uniform: Array) -> Array:
    below, upto = (poisson_lognormal.cdf(each, u, sd) for each in (y - 1, y))
    return np.asarray(ndtri((below + uniform * (upto - below)).clip(RAREST, 1 - RAREST)))
