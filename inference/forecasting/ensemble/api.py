"""The one call that forecasts a stream."""

from numbers import Integral

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME
from inference.fitting.model import Observation
from inference.forecasting.ensemble.combination import Combination
from inference.forecasting.ensemble.result import StreamForecast
from inference.forecasting.ensemble.rolling import Rolling, run_members
from inference.forecasting.ensemble.scores import held_out_table, score_table, species_table
from inference.forecasting.ensemble.task import ForecastTask
from inference.forecasting.off_season import widened
from inference.forecasting.origins import Covariates, Future, stale_notes
from inference.forecasting.tables import check_size, forecast_table
from inference.progress import Advance, reported_to
from inference.reading import as_stream
from inference.series.abundances import choose_observation, relative_effort, whole_counts
from inference.series.calendar import forecast_step
from inference.series.gaps import sampled
from inference.series.seasons import Period, choose_season
from inference.stats.intervals import check_level
from inference.stream import Stream
from inference.words import counted

HORIZON = 10
USUAL_EFFORT = "The values are counts in a sample of the median effort."
MAX_SPECIES = 100
MAX_WORK = 5e7  # rows × species × horizon: a few minutes


def forecast_stream(
    stream: Stream | pd.DataFrame,
    horizon: int = HORIZON,
    *,
    season: Period | None = None,
    hold_out: float = 0.25,
    covariates: Covariates | None = None,
    observation: str | None = None,
    level: float = 0.95,
    progress: Advance | None = None,
) -> StreamForecast:
    """Forecast every species and replicate, with no method to choose.

    Several models forecast the log abundances. Each is weighed by how well it forecast the
    stream's past from rolling origins, and the errors of their weighted mean there give the band.
    Recorded removals and additions are assumed to go on at their recent rate per individual.

    Args:
        stream: The abundances. Rows after a replicate's last count give coming covariates.
        horizon: How many steps ahead, each the median time between counts.
        season: A period in the stream's unit of time, such as 12 for monthly counts; or with its
            own, such as ``"1y"``; or ``"none"``. By default a year or a day, if the times show one
            and the counts follow it.
        hold_out: The last share of each replicate on which to test the whole procedure. It
            changes the scores only: the forecast itself learns from every row.
        covariates: The coming values of covariates, as for `forecast`.
        observation: ``"counts"`` if the abundances are whole numbers of individuals in a sample.
            The band is then whole numbers, for a sample of the usual effort. By default so where
            some are small; otherwise ``"lognormal"``.
        level: The share of future samples that the band should hold.
        progress: Called with each gain in the percentage done.
    """
    whole = as_stream(stream)
    _check(whole, horizon, hold_out, level)
    stream = whole.take(np.flatnonzero(sampled(whole)))
    season, by_season = choose_season(stream, season)
    future = Future.of(whole, horizon, covariates)
    observation, by_counts = choose_observation(whole, observation)
    rolling = Rolling(horizon, season, future.foreseen, Observation(observation))
    if counts := rolling.observation is Observation.COUNTS:
        whole_counts(whole)
    trials, test = rolling.trials(stream), rolling.held_out(stream, hold_out)
    earlier = rolling.trials(stream.take(np.flatnonzero(test.training))) if test else []
    if not (test and earlier):
        raise ValueError(_too_short(stream, hold_out, enough=len(trials) > 1))
    ahead = _ahead(stream, future, rolling)
    with reported_to(progress):
        members = run_members([*earlier, test, *trials, ahead])

    combination = Combination.learned_from([members[task] for task in trials])
    final, tested = members[ahead], members[test]
    checked = Combination.learned_from([members[task] for task in earlier]).forecast(tested, level)
    scores = score_table(tested, checked)
    if scores.empty:
        raise ValueError(
            f"the rows that hold_out {hold_out:g} keeps back hold nothing to test a forecast on: "
            f"no species in them was above zero before, and within {counted(horizon, 'step')}"
        )
    times, starts = future.times[1:].T, (whole.replicate[future.origins], future.times[0])
    bands = (combination.forecast(final, each) for each in (level, 0.5))
    tables = (forecast_table(whole, *starts, times, np.isfinite(times), band) for band in bands)
    table, quartiles = (widened(each, stream, season, whole=counts) for each in tables)
    weights = pd.DataFrame(combination.weights.mean(axis=1), columns=final.names)
    weights.insert(0, "steps", ahead.leads)
    return StreamForecast(
        stream=whole,
        table=table,
        level=level,
        season=season,
        scores=scores,
        held_out=held_out_table(tested, checked),
        weights=weights,
        quartiles=quartiles,
        species_scores=species_table(tested, checked),
        observation=rolling.observation,
        chosen=(*by_counts, *by_season),
        notes=(
            *future.covariate_notes(stream, future.foreseen),
            *future.removal_notes(whole),
            *[USUAL_EFFORT] * (counts and stream.effort is not None),
            *stale_notes(whole, future.origins, "taken from the others, or else as zero"),
        ),
    )


def _check(stream: Stream, horizon: int, hold_out: float, level: float) -> None:
    species = len(stream.species)
    check_level(level)
    if not 0 < hold_out < 1:
        raise ValueError(f"hold_out must be a share between 0 and 1, as 0.25 is, not {hold_out}")
    if not isinstance(horizon, Integral):
        raise ValueError(f"horizon must be a whole number of steps, not {horizon!r}")
    check_size("horizon", horizon, horizon * len(stream.spans) * species)
    if species > MAX_SPECIES:
        raise ValueError(
            f"a forecast takes at most {MAX_SPECIES} species and this stream has {species}; "
            "choose some, or pool them into groups"
        )
    if len(stream) * species * horizon > MAX_WORK:
        raise ValueError(
            f"{len(stream):,} rows of {species} species are too many to forecast {horizon} steps "
            f"ahead (the limit on their product is {MAX_WORK:.0e}); use a shorter horizon, or "
            "discard the early rows"
        )
    if not (stream.abundances > 0).any():
        raise ValueError("the stream holds no abundance above zero, so there is none to forecast")


def _too_short(stream: Stream, hold_out: float, *, enough: bool) -> str:
    if enough:
        return (
            f"hold_out {hold_out:g} of {len(stream)} rows leaves too little to learn from or to "
            "test on; try 0.25"
        )
    return (
        f"too short to forecast: with counts in {counted(len(stream), 'row')} of "
        f"{counted(len(stream.spans), 'replicate')}, none is left to weigh the models on and test "
        "them; one series needs 7"
    )


def _ahead(stream: Stream, future: Future, rolling: Rolling) -> ForecastTask:
    """The task of the forecast itself, on the stream with a row for each step to come."""
    steps, runs = future.times[1:].shape
    coming = pd.DataFrame(
        future.covariates[1:].reshape(steps * runs, -1), columns=list(stream.covariates)
    )
    coming[TIME] = future.times[1:].ravel()
    table = pd.concat([stream.to_frame(), coming], ignore_index=True)
    table[REPLICATE] = np.append(stream.replicate, np.tile(np.arange(runs), steps))
    longer = Stream(table, species=stream.species, covariates=stream.covariates)
    origins = np.array([span.stop - 1 - steps for span in longer.spans])
    longer.effort = np.ones(len(longer))
    longer.effort[sampled(longer)] = relative_effort(stream)[:, 0]
    return rolling.task(longer, sampled(longer), origins, forecast_step(stream))
