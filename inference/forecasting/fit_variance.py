"""The variance of a fit's forecast, and so its band.

It has two parts, added as variances of the log abundance. One is how far the fit's runs
strayed from its own data after the same length of time, which covers chance events, counting
errors and whatever the model lacks. The other comes from the uncertainty of its terms. A
state-space fit has its own two errors in place of the first part.
"""

import math

import numpy as np

from inference.fitting import Fit
from inference.fitting.simulation import Course, simulate
from inference.forecasting.bands import count_band, half_width, lognormal_band, rising_with_lead
from inference.forecasting.origins import time_since_counted
from inference.series.abundances import largest_abundances, latest_abundances
from inference.series.gaps import Segments, cut_at, usual_interval
from inference.stream import Array, Rows, Stream

# These bound the work. More trials would barely move a variance.
TRIAL_RUNS = 200
TRIAL_STEPS = 500
TRIAL_DEVIATIONS = 32
DIFFERENCE_STEP = 1e-5  # of a typical error of the terms: well within the linear range


def floor(fit: Fit) -> Array:
    """Half the least abundance fitted, which any smaller value counts as in logs."""
    fitted = fit.stream.abundances
    return np.asarray(np.where(fitted > 0, fitted, largest_abundances(fit.stream)).min(axis=0) / 2)


def floored_logs(fit: Fit, abundances: Array) -> Array:
    """Logarithms that stay finite at zero."""
    return np.log(np.maximum(abundances, floor(fit)))


def fit_band(
    fit: Fit,
    stream: Stream,
    origins: Rows,
    course: Course,
    centre: Array,
    level: float,
    effort: Array | float,
) -> tuple[Array, Array]:
    """The lower and upper edges around ``centre``, which is the fit's run from these rows."""
    past, elapsed = fit.stream, course.times - course.times[0]
    if states := fit.estimate.states:
        _, variance = states.predict(
            stream, origins, course.times, course.covariates, course.offsets, uncertain_terms=True
        )
        counting = fit.by_species["observation_error"] ** 2
        variance += counting
    else:
        # A species last counted before the origin is forecast that much further ahead.
        leads = elapsed[..., None] + np.nan_to_num(time_since_counted(stream)[origins])
        variance = _from_past_errors(fit, leads) + _from_terms(fit, centre[0], course)
    # The past holds only as many independent trials of a forecast as fit into it end to end.
    trials = len(past) / np.maximum(elapsed / usual_interval(past), 1)
    width = half_width(variance, np.maximum(trials, 3)[..., None], level)
    if fit.model.counts:
        return count_band(centre, centre * np.exp(-counting / 2), width, effort, level)
    return lognormal_band(centre, width, states.zero_below if states else 0.0, floor(fit))


def _from_past_errors(fit: Fit, elapsed: Array) -> Array:
    stream = fit.stream
    longest = max(span.stop - span.start for span in stream.spans)
    steps = min(math.ceil(elapsed.max() / usual_interval(stream) - 1e-6), longest // 2, TRIAL_STEPS)
    origins = np.flatnonzero(np.diff(stream.replicate) == 0)
    origins = origins[:: math.ceil(len(origins) / TRIAL_RUNS)]
    trials = Segments.starting_at(cut_at(stream, fit.model.cuts), origins, max(steps, 1))
    course = Course.along(stream, trials, fit.ceiling)
    starts = latest_abundances(stream)[trials.rows[0]]
    runs = np.fmin(fit.run(starts, course), course.ceiling)
    errors = floored_logs(fit, runs) - floored_logs(fit, stream.abundances[trials.rows])
    known = trials.ahead[..., None] & ~np.isnan(errors + starts)
    squares = np.where(known, errors**2, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    leads = ((course.times - course.times[0]) * trials.ahead).sum(axis=1)
    leads /= np.maximum(trials.ahead.sum(axis=1), 1)
    leads = np.maximum.accumulate(leads[1:])
    counts = known.sum(axis=1).astype(float)
    # A species that was never counted at some lead is no surer there than at the earlier ones.
    squares = np.where(counts > 0, squares, np.maximum.accumulate(squares))
    squares = rising_with_lead(squares[1:], counts[1:])
    return np.dstack([np.interp(elapsed[..., at], leads, own) for at, own in enumerate(squares.T)])


def _from_terms(fit: Fit, starts: Array, course: Course) -> Array | float:
    """To first order, so that a band survives terms which would blow up."""
    deviations = fit.uncertainty.deviations[:TRIAL_DEVIATIONS]
    if not len(deviations):
        return 0.0
    terms = fit.estimate.terms + DIFFERENCE_STEP * np.pad(deviations, ((1, 0), (0, 0), (0, 0)))
    logs = floored_logs(fit, simulate(fit.model, terms, np.nan_to_num(starts), course))
    return np.square(np.nan_to_num(logs[:, 1:] - logs[:, :1]) / DIFFERENCE_STEP).mean(axis=1)
