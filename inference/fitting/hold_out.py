"""Whether a fit's interactions forecast rows that it has not seen better than none do.

The model is fitted again without the end of each series, once as it is and once with no effect of
one species on another. Both then predict each held-out row from the rows before it.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from inference.fitting.estimate import DIVERGENCE, Estimate, Estimator
from inference.fitting.model import ModelSpec
from inference.fitting.simulation import Course, simulate
from inference.fitting.steps import prepared
from inference.series.abundances import largest_abundances, latest_abundances
from inference.series.gaps import Segments, last_rows
from inference.stats.intervals import critical_value, standard_errors
from inference.stats.least_squares import Mask
from inference.stream import Array, Stream

SHARE = 0.25
FEWEST_ROWS = 5  # held out; fewer could show nothing beyond chance
NEGLIGIBLE = 1e-3  # of a log count; it keeps rounding from deciding between two exact forecasts


@dataclass(frozen=True)
class HeldOut:
    """Forecasts one sample ahead, with the interactions and without them.

    Attributes:
        rows: How many were held out and scored.
        error_ratio: The root mean square error of the log counts with the interactions, over that
            without them. Each species weighs alike.
        verdict: ``better`` or ``worse`` if the difference is beyond chance at the 5% level, by the
            test of Diebold and Mariano (1995); otherwise ``unclear``.
    """

    rows: int
    error_ratio: float
    verdict: Literal["better", "worse", "unclear"]


def held_out(
    stream: Stream, model: ModelSpec, estimator: Estimator, estimate: Estimate
) -> HeldOut | None:
    """The test, or None if there is no interaction, or the rows are too few."""
    held = last_rows(stream, SHARE)
    scarce = (stream.abundances[~held] > 0).sum(axis=0) < estimate.needed
    if held.sum() < FEWEST_ROWS or scarce.any() or not (model.free & between(model)).any():
        return None
    forecasts = [
        estimate.states.held_out(held, each)
        if estimate.states
        else _forecasts(stream, each, estimator, held)
        for each in (model, without_interactions(model))
    ]
    counts = stream.abundances
    if estimate.discounted is not None:
        counts = np.where(estimate.discounted, np.nan, counts)
    least = np.log(np.where(counts > 0, counts, np.inf).min(axis=0) / 2)
    most = np.log(DIVERGENCE * largest_abundances(stream))
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.clip(forecasts, least, most) - np.maximum(np.log(counts), least)
    scored = held[:, None] & np.isfinite(errors).all(axis=0)
    # Replicates that share their weather err together, so the test takes all rows in order of time.
    rows = np.argsort(stream.time, kind="stable")
    rows = rows[scored[rows].any(axis=1)]
    if len(rows) < FEWEST_ROWS:
        return None
    squares = np.where(scored, np.square(errors) + NEGLIGIBLE**2, 0)[:, rows]
    linked, unlinked = (squares / np.maximum(squares.sum(axis=(0, 1)), NEGLIGIBLE**2)).sum(axis=2)
    gains = unlinked - linked
    (error,), (dof,) = standard_errors((gains - gains.mean())[:, None])
    ratio = float(np.sqrt(linked.sum() / unlinked.sum()))
    if abs(gains.sum()) <= critical_value(0.95, dof) * error or round(ratio, 2) == 1:
        return HeldOut(len(rows), ratio, "unclear")
    return HeldOut(len(rows), ratio, "better" if ratio < 1 else "worse")


def between(model: ModelSpec) -> Mask:
    """Which terms are effects of one species on another."""
    found = np.zeros_like(model.free)
    found[:, model.columns("interaction")] = ~np.eye(len(found), dtype=bool)
    return found


def without_interactions(model: ModelSpec) -> ModelSpec:
    """Each species by itself. Its growth and self term go free, or a consumer could only starve."""
    own = np.zeros_like(model.free)
    own[:, [0, *model.columns("interaction")]] = True
    lower, upper = (
        np.where(between(model), 0.0, np.where(own, far, bound))
        for bound, far in zip(model.bounds, (-np.inf, np.inf), strict=True)
    )
    return replace(model, limits=(lower, upper), feeding=())


def _forecasts(stream: Stream, model: ModelSpec, estimator: Estimator, held: Mask) -> Array:
    """The log abundances of the held rows, each run from the counts before it; otherwise NaN."""
    series, forecasts = prepared(stream, model), np.full(stream.abundances.shape, np.nan)
    terms = estimator.estimate(series.take(np.flatnonzero(~held)), model).terms
    steps = Segments.starting_at(series, np.flatnonzero(held) - 1, 1)
    if np.isnan(terms).any() or len(steps.rows) < 2:
        return forecasts
    course = Course.along(series, steps, DIVERGENCE * largest_abundances(stream))
    starts = latest_abundances(series)[steps.rows[0]]
    ends = simulate(model, terms[None], np.nan_to_num(starts), course)[1, 0]
    with np.errstate(divide="ignore"):
        logs = np.log(np.fmin(ends, course.ceiling))
    forecasts[steps.rows[1]] = np.where(np.isnan(starts), np.nan, logs)
    return forecasts
