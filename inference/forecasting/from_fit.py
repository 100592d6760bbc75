"""Forecasts from a fit: its equations, run on from the data or along held-out time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from inference.fitting import Fit
from inference.fitting.estimate import DIVERGENCE
from inference.fitting.fitter import fit_model
from inference.fitting.simulation import Course, simulate
from inference.forecasting.bands import (
    count_band,
    half_width,
    lognormal_band,
    off_season,
    rising_with_lead,
    widened,
)
from inference.forecasting.future import (
    Covariates,
    Future,
    check_size,
    checked_steps,
    forecast_table,
    stale_notes,
    time_since_counted,
)
from inference.forecasting.members import means
from inference.forecasting.result import FORECAST, Forecast, HoldOut, within
from inference.forecasting.tasks import ForecastTask
from inference.priors import Priors
from inference.progress import Advance, part, reported_to
from inference.series.abundances import (
    covariate_values,
    largest_abundances,
    latest_abundances,
    relative_effort,
    removal_offsets,
)
from inference.series.calendar import forecast_step, time_text
from inference.series.gaps import Segments, cut_at, held_out_rows, usual_interval
from inference.showing.remarks import Doubt, Note, Remark
from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream
from inference.topology import Topology

# These bound the work. More trials would barely move a variance.
TRIAL_RUNS = 200
TRIAL_STEPS = 500
TRIAL_DEVIATIONS = 32
DIFFERENCE_STEP = 1e-5  # of a typical error of the terms: well within the linear range

LONGEST_RUN_UP = 50  # rows; by then a missing species follows the others more than its last count


def forecast(
    fit: Fit, steps: int, *, covariates: Covariates | None = None, level: float = 0.95
) -> Forecast:
    """Run a fit on from the last abundances of each replicate.

    Recorded removals and additions are assumed to go on at their recent rate per individual.

    Args:
        fit: The equations, which know the stream that they were fitted to.
        steps: How many samples ahead, at the stream's median interval.
        covariates: The future of each covariate: one value, or one for each step; or, beside a
            ``time`` column, one for each of those times. A covariate that is left out follows the
            stream's rows after its last count, and then stays at its last value.
        level: The share of future samples that the band should hold.
    """
    if not isinstance(fit, Fit):
        raise TypeError("forecast takes a Fit; to forecast straight from data, use forecast_stream")
    stream, model = fit.stream, fit.model
    steps = checked_steps("steps", steps)
    check_size(steps * len(stream.spans) * len(fit.species))
    if np.isnan(fit.growth).any():
        raise ValueError(f"the fit has no equations to forecast with: {fit.fault}")
    future = Future.of(stream, steps, covariates)
    course = Course(future.times, future.covariates, fit.ceiling, future.offsets)
    band = _project(fit, stream, future.origins, course, level)
    times = course.times[1:].T
    table = forecast_table(stream, future.origins, times, band, np.isfinite(times))
    remarks = (
        *off_season(table, stream, model.season),
        *future.covariate_notes(stream, np.ones_like(future.foreseen)),
        *stale_notes(stream, future.origins, "taken as absent there"),
        *future.removal_notes(stream),
    )
    table = widened(table, stream, model.season, whole=model.counts)
    return _result(fit, table, level, steps, remarks)


def backtest(
    fit: Fit,
    *,
    hold_out: float = 0.25,
    horizon: int = 20,
    level: float = 0.95,
    progress: Advance | None = None,
) -> Forecast:
    """Fit the same model again without the end of each replicate, and forecast that end.

    The simple rivals of `forecast_stream` forecast it too. So does "no interactions", in which each
    species grows logistically, fitted by the same method with the same covariates, season and
    immigration.

    Args:
        fit: Gives the stream, the model and the method. Its terms are not used.
        hold_out: The share of each replicate's rows to hold out.
        horizon: A forecast starts again from the data after this many steps.
        level: The share of samples that the band should hold.
        progress: Called with each gain in the percentage done.
    """
    stream, model, estimator = fit.stream, fit.model, fit.estimator
    held = held_out_rows(stream, hold_out)
    horizon = checked_steps("horizon", horizon)
    check_size(int(held.sum()) * len(fit.species))
    past = stream.take(np.flatnonzero(~held))
    self_limited = Priors(signs={(name, name): -1 for name in fit.species})
    unlinked = replace(model, topology=Topology(()), priors=self_limited)
    with reported_to(progress):
        with part(0, 0.5):
            trained = fit_model(past, model, estimator)
        if np.isnan(trained.growth).any():
            raise ValueError(f"hold_out {hold_out:g} leaves too little to fit. {trained.fault}")
        with part(0.5, 1):
            alone = fit_model(past, unlinked, estimator)

    segments = Segments.covering(cut_at(stream, model.cuts), horizon, held)
    test = _scored(trained, alone, stream, held, segments, level)
    if test.losses.empty:
        raise ValueError(f"the rows that hold_out {hold_out:g} keeps back hold no abundance")
    notes = []
    if stream.has_interventions:
        text = "The test takes the held-out removals and additions as known."
        notes.append(Note("held-out-removals", text))
    return _result(trained, test.table, level, len(segments.rows) - 1, notes, test)


def _scored(
    fit: Fit, alone: Fit, stream: Stream, held: Mask, segments: Segments, level: float
) -> HoldOut:
    """How the fit did along these segments, beside the fit of each species ``alone``."""
    course, origins = Course.along(stream, segments, fit.ceiling), segments.rows[0]
    band = _project(fit, stream, origins, course, level, relative_effort(stream)[segments.rows])
    times, kept = course.times[1:].T, segments.ahead[1:].T
    starts = np.broadcast_to(latest_abundances(stream)[origins, None], band[FORECAST].shape)
    observed = np.where(np.isnan(starts), np.nan, _ahead(stream.abundances[segments.rows]))
    step, unforeseen = forecast_step(fit.stream), np.zeros(len(stream.covariates), dtype=bool)
    task = ForecastTask(
        stream, ~held, origins, times.shape[1], step, fit.model.season, unforeseen, fit.observation
    )
    rivals = {
        "no_interactions": _ahead(_run(alone, stream, origins, course)),
        "no_change": starts,
        # A species that was never above zero has no floor, and a mean of zero.
        **{name: np.exp(logs) * (task.floor > 0) for name, logs in means(task, times).items()},
    }
    steps = np.broadcast_to(task.leads[:, None], observed.shape)
    columns = {**band, "observed": observed, **rivals, "steps": steps}
    least = _floor(fit)
    test = HoldOut.of(
        forecast_table(stream, origins, times, columns, kept),
        {name: _floored_logs(fit, columns[name]) for name in (FORECAST, *rivals)},
        np.where(kept[..., None], _floored_logs(fit, observed), np.nan),
        within(*(np.maximum(columns[name], least) for name in ("lower", "upper", "observed"))),
    )
    if np.isnan(alone.growth).any():
        test.losses["no_interactions"] = np.nan
    return test


def _result(
    fit: Fit,
    table: pd.DataFrame,
    level: float,
    horizon: int,
    remarks: Iterable[Remark],
    test: HoldOut | None = None,
) -> Forecast:
    doubts = [*fit.stream.doubts, *_divergence(table, fit.stream)]
    if not fit.valid:
        which = "without the held-out rows" if test else "behind the forecast"
        doubts.append(Doubt("invalid-equations", f"The fit {which} is not valid: {fit.fault}"))
    remarks = (*doubts, *remarks)
    return Forecast(
        fit.stream, table, level, horizon, fit.model.season, fit.observation, remarks, test, fit
    )


def _project(
    fit: Fit,
    stream: Stream,
    origins: Rows,
    course: Course,
    level: float,
    effort: Array | float = 1.0,
) -> dict[str, Array]:
    """The fit's run from these rows and its band, each of shape ``(origins, steps, species)``.

    The variance of the logs has two parts. One is how far the fit's runs strayed from its own data
    after the same length of time, which covers chance events, counting errors and whatever the
    model lacks. The other comes from the uncertainty of its terms. A state-space fit has its own
    two errors in place of the first part.
    """
    centre = _run(fit, stream, origins, course)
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
        lower, upper = count_band(centre, centre * np.exp(-counting / 2), width, effort, level)
    else:
        zero_below = states.zero_below if states else 0.0
        lower, upper = lognormal_band(centre, width, zero_below, _floor(fit))
    return {FORECAST: _ahead(centre), "lower": _ahead(lower), "upper": _ahead(upper)}


def _ahead(along: Array) -> Array:
    """Values along a course, by origin and then by step, without those at the origins."""
    return along[1:].swapaxes(0, 1)


def _run(fit: Fit, stream: Stream, origins: Rows, course: Course) -> Array:
    """The abundances along a course that starts at these rows; NaN from where a run diverges."""
    if not (states := fit.estimate.states):
        return fit.run(_starting_abundances(fit, stream, origins), course)
    logs, _ = states.predict(
        stream, origins, course.times, course.covariates, offsets=course.offsets
    )
    bounded = np.logical_and.accumulate((logs <= np.log(course.ceiling)).all(-1, keepdims=True))
    return np.exp(np.where(bounded, logs, np.nan))


def _starting_abundances(fit: Fit, stream: Stream, origins: Rows) -> Array:
    """The counts at these rows. A missing one is run on from its last, along the others' counts."""
    latest, firsts = latest_abundances(stream), np.array([span.start for span in stream.spans])
    if not np.isnan(stream.abundances[origins]).any():
        return latest[origins]
    rows = np.maximum(
        origins + np.arange(-LONGEST_RUN_UP, 1)[:, None], firsts[stream.replicate[origins]]
    )
    state, conditions = latest[rows[0]], covariate_values(stream)
    offsets, ceiling = removal_offsets(stream), fit.ceiling
    for pair in map(np.array, pairwise(rows)):
        course = Course(stream.time[pair], conditions[pair], ceiling, offsets[pair[1:]])
        moved = fit.run(state, course)[1]
        counts = stream.abundances[pair[1]]
        state = np.where(np.isnan(counts), np.where(np.isnan(moved + state), state, moved), counts)
    return state


def _divergence(table: pd.DataFrame, stream: Stream) -> Iterator[Doubt]:
    lost = table[table[FORECAST].isna()]
    if lost.empty:
        return
    runs, failed = (len(rows[["replicate", "origin"]].drop_duplicates()) for rows in (table, lost))
    which = f" in {failed} of its {runs} runs" if runs > 1 else ""
    yield Doubt(
        "diverged",
        f"The forecast diverges{which}: by {time_text(stream, lost['time'].min())} an abundance "
        f"passes {DIVERGENCE} times the largest that was fitted. A run has no values after that.",
    )


def _floor(fit: Fit) -> Array:
    """Half the least abundance fitted, which any smaller value counts as in logs."""
    fitted = fit.stream.abundances
    return np.asarray(np.where(fitted > 0, fitted, largest_abundances(fit.stream)).min(axis=0) / 2)


def _floored_logs(fit: Fit, abundances: Array) -> Array:
    """Logarithms that stay finite at zero."""
    return np.log(np.maximum(abundances, _floor(fit)))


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
    errors = _floored_logs(fit, runs) - _floored_logs(fit, stream.abundances[trials.rows])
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
    logs = _floored_logs(fit, simulate(fit.model, terms, np.nan_to_num(starts), course))
    return np.square(np.nan_to_num(logs[:, 1:] - logs[:, :1]) / DIFFERENCE_STEP).mean(axis=1)
