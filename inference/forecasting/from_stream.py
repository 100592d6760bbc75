"""Forecasts straight from a stream, by several models weighed on how they forecast its past."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME
from inference.fitting.model import Observation
from inference.forecasting.bands import off_season, widened
from inference.forecasting.combination import Combination
from inference.forecasting.future import (
    Covariates,
    Future,
    check_size,
    checked_steps,
    forecast_table,
    stale_notes,
)
from inference.forecasting.members import REACH, RIVALS, Members, run_members
from inference.forecasting.result import FORECAST, Forecast, HoldOut, within
from inference.forecasting.tasks import ForecastTask, Rolling
from inference.progress import Advance, reported_to
from inference.reading import as_stream
from inference.series.abundances import choose_observation, relative_effort, whole_counts
from inference.series.calendar import forecast_step
from inference.series.gaps import sampled
from inference.series.seasons import Period, choose_season, season_warnings
from inference.showing.remarks import Caveat, Note
from inference.stats.intervals import check_level
from inference.stream import Stream
from inference.words import counted

HORIZON = 10
MAX_SPECIES = 100
MAX_WORK = 5e7  # rows × species × horizon: a few minutes
FEW_ROWS = 10  # held out; with fewer, one odd sample can turn the verdict
NEAR_LIMIT = 0.8  # of `REACH`, which a mean of members only approaches
NARROW_BAND = 3  # times as many misses as the level allows, which chance seldom gives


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
) -> Forecast:
    """Forecast every species and replicate, with no method to choose.

    Several models forecast the log abundances. Each is weighed by how well it forecast the
    stream's past from rolling origins, and the errors of their weighted mean there give the band.
    Recorded removals and additions are assumed to go on at their recent rate per individual.

    Args:
        stream: The abundances. Rows after a replicate's last count give coming covariates.
        horizon: How many steps ahead, each the median time between counts.
        season: A period in the stream's unit of time, such as 12 for monthly counts; or with its
            own, such as ``"1y"``; or ``"none"``. By default a period of the calendar, if the
            counts follow one.
        hold_out: The last share of each replicate on which to test the whole procedure. It
            changes the scores only: the forecast itself learns from every row.
        covariates: The coming values of covariates, as for `forecast`.
        observation: ``"counts"`` if the abundances are whole numbers of individuals in a sample.
            The band is then whole numbers, for a sample of the usual effort. By default so where
            some are small; otherwise ``"lognormal"``.
        level: The share of future samples that the band should hold.
        progress: Called with each gain in the percentage done.
    """
    whole, horizon = as_stream(stream), checked_steps("horizon", horizon)
    _check(whole, horizon, level)
    stream = whole.take(np.flatnonzero(sampled(whole)))
    future = Future.of(whole, horizon, covariates)
    # A temperature can stand in for the season only if its coming values are known.
    season, by_season = choose_season(stream.with_covariates(future.foreseen), season)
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

    tested = scored(members[test], [members[task] for task in earlier], level)
    if tested.losses.empty:
        raise ValueError(
            f"the rows that hold_out {hold_out:g} keeps back hold nothing to test a forecast on: "
            f"no species in them was above zero before, and within {counted(horizon, 'step')}"
        )
    combination = Combination.learned_from([members[task] for task in trials])
    times = future.times[1:].T
    bands = (combination.forecast(members[ahead], each) for each in (level, 0.5))
    tables = (forecast_table(whole, future.origins, times, b, np.isfinite(times)) for b in bands)
    table, quartiles = (widened(each, stream, season, whole=counts) for each in tables)
    weights = pd.DataFrame(combination.weights.mean(axis=1), columns=members[ahead].names)
    leaders = (f"{name} ({share:.0%})" for name, share in weights.mean().nlargest(3).items())
    weights.insert(0, "steps", ahead.leads)
    remarks = [
        *whole.doubts,
        *season_warnings(whole, season),
        *off_season(table, whole, season),
        *_test_caveats(tested, horizon, level),
        *_limit_caveats(table, whole),
        *by_counts,
        *by_season,
        *future.covariate_notes(stream, future.foreseen),
        *future.removal_notes(whole),
        *stale_notes(whole, future.origins, "taken from the others, or else as zero"),
        Note("leading-models", f"The models with most weight: {'; '.join(leaders)}."),
    ]
    if counts and stream.effort is not None:
        remarks.append(
            Note("usual-effort", "The values are counts in a sample of the median effort.")
        )
    return Forecast(
        stream=whole,
        table=table,
        level=level,
        horizon=horizon,
        season=season,
        observation=rolling.observation,
        remarks=tuple(remarks),
        test=tested,
        weights=weights,
        quartiles=quartiles,
    )


def scored(members: Members, trials: list[Members], level: float) -> HoldOut:
    """How the members' forecasts of held-out time did, when weighed on these earlier trials."""
    task, band = members.task, Combination.learned_from(trials).forecast(members, level)
    rivals = {key: members.logs[..., members.names.index(name)] for key, name in RIVALS.items()}
    observed = task.stream.abundances[task.targets]
    columns = {
        **band,
        "observed": observed,
        **{name: np.nan_to_num(np.exp(logs)) for name, logs in rivals.items()},
        "steps": np.broadcast_to(task.leads[:, None], observed.shape),
    }
    return HoldOut.of(
        forecast_table(task.stream, task.origins, task.times, columns, task.targets >= 0),
        {FORECAST: np.log(np.where(band[FORECAST] > 0, band[FORECAST], task.floor)), **rivals},
        members.observed,
        within(band["lower"], band["upper"], observed),
    )


def _test_caveats(test: HoldOut, horizon: int, level: float) -> Iterator[Caveat]:
    if (rows := len(test.table[["replicate", "time"]].drop_duplicates())) < FEW_ROWS:
        yield Caveat("few-held-out", f"With {counted(rows, 'row')} held out, the scores are rough.")
    if (tested := test.by_step["steps"].max()) < horizon:
        text = f"The held-out time tests only {tested} of the {horizon} steps."
        yield Caveat("untested-steps", text)
    if 1 - test.overall["coverage"] > NARROW_BAND * (1 - level):
        yield Caveat(
            "narrow-band",
            "The band missed many held-out samples: the community may be changing, and the band "
            "too narrow.",
        )


def _limit_caveats(table: pd.DataFrame, stream: Stream) -> Iterator[Caveat]:
    counts = pd.DataFrame(stream.abundances, columns=stream.species)
    medians = table.groupby("species")[FORECAST]
    beyond = np.fmax(medians.max() / counts.max(), counts.min() / medians.min())
    if (beyond[counts.max() > 0] > NEAR_LIMIT * REACH).any():
        yield Caveat(
            "at-limit",
            f"The forecast is held within {REACH} times the range of the counts, and reaches that "
            "limit: a trend that went on would leave the band.",
        )


def _check(stream: Stream, horizon: int, level: float) -> None:
    species = len(stream.species)
    check_level(level)
    check_size(horizon * len(stream.spans) * species)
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
