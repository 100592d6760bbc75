"""The method, the held covariates and the season of a fit that is given none."""

from dataclasses import replace
from itertools import compress

import numpy as np

from inference.fitting.difference import Difference
from inference.fitting.estimate import Estimator
from inference.fitting.identifiability import identifiability
from inference.fitting.log import Log
from inference.fitting.model import ModelSpec
from inference.fitting.state_space.estimator import SPARE_COUNTS, StateSpace, too_large
from inference.fitting.steps import prepared
from inference.series.abundances import is_smooth, small_counts
from inference.series.gaps import LONG_GAP, pairs, sampled, usual_interval
from inference.series.seasons import (
    MOST_HARMONICS,
    NO_SEASON,
    Period,
    choose_harmonics,
    choose_season,
)
from inference.showing.remarks import Choice
from inference.stream import Stream
from inference.words import counted, listed

UNEVEN = 0.05  # of the steps; a row for each event makes 13% of them very short
MOST_LEVELS = 4  # of a covariate that is set rather than measured

TOO_MANY = "would be too many to fit for some species"
TOO_SHORT = Choice(
    "method",
    Difference.name,
    "The difference method, which takes the counts as exact, because some species has too few of "
    "them to tell counting error from real change",
    "--method state-space",
)


def choose_method(stream: Stream, model: ModelSpec) -> tuple[Estimator, Choice]:
    """The best estimator of a GLV that these data allow."""
    estimator: Estimator = Difference()
    if stream.has_events and _short_steps(stream) > UNEVEN:
        estimator, why = Log(), "the abundances are an exact census, but at very uneven steps"
    elif stream.has_events:
        why = "births and deaths are counted, so the abundances are an exact census"
    elif not small_counts(stream) and not _short_steps(stream) and is_smooth(stream):
        why = "the series are complete and smooth, as exact and frequent counts are"
    elif too_large(stream, model):
        # The log method is not biased by noise, but leaves out every step that has a zero.
        estimator = estimator if (stream.abundances == 0).any() else Log()
        why = "the table is too large for the state-space method; fewer species or links allow that"
    else:
        estimator, why = StateSpace(), "it allows for counting errors and empty cells"
    other = "difference" if isinstance(estimator, StateSpace) else "state-space"
    overrule = "--method" if too_large(stream, model) else f"--method {other}"
    reason = f"The {estimator.name} method, because {why}"
    return estimator, Choice("method", estimator.name, reason, overrule)


def choose_held(stream: Stream) -> tuple[tuple[str, ...], tuple[Choice, ...]]:
    """The covariates that jump between a few set levels, and seldom, as a dose does."""
    switches = []
    for values in stream.covariate_values.T:
        known = ~np.isnan(values)
        changes = np.diff(values[known])[np.diff(stream.replicate[known]) == 0] != 0
        levels = max(len(np.unique(values[span][known[span]])) for span in stream.spans)
        switches.append(levels <= MOST_LEVELS and 0 < changes.sum() <= len(changes) / 2)
    if not (held := tuple(compress(stream.covariates, switches))):
        return (), ()
    reason = (
        f"Each value of {listed(held)} holds until the next sample, because the values switch "
        "between a few set levels, as a dose does"
    )
    return held, (Choice("hold_covariates", held, reason, "--hold-covariates none"),)


def with_season(
    stream: Stream, model: ModelSpec, season: Period | None, harmonics: int | None
) -> tuple[ModelSpec, tuple[Choice, ...]]:
    """The model with the season and harmonics that were given, or that the data support.

    What is only chosen must not leave a term undetermined, or cost the fit its method.
    """
    period, chosen = choose_season(stream, season)
    seasonal = replace(model, season=period)
    if harmonics is not None:
        return _with_harmonics(stream, seasonal, harmonics), chosen
    if period is None:
        return model, chosen
    supported, by_aic = choose_harmonics(stream, period)
    for count in range(supported, 0, -1):
        seasonal = replace(seasonal, harmonics=count)
        if (count == 1 and not chosen) or _affordable(stream, seasonal, model):
            reason = f"{counted(count, 'harmonic')} of the season, because more {TOO_MANY}"
            fewer = Choice("harmonics", count, reason, f"--harmonics {supported}")
            return seasonal, (*chosen, *(by_aic if count == supported else [fewer]))
    reason = f"No season, although growth follows one, because its terms {TOO_MANY}"
    return model, (Choice("season", NO_SEASON, reason, f"--season {period:g}"),)


def _affordable(stream: Stream, richer: ModelSpec, model: ModelSpec) -> bool:
    def undetermined(each: ModelSpec) -> int:
        """However zeros are taken; and the species that have too few counts."""
        series, own = prepared(stream, each), each.free.copy()
        found = (identifiability(series, each, fits_zeros=zeros) for zeros in (False, True))
        own[:, each.columns("interaction")] &= np.eye(len(own), dtype=bool)
        scarce = (stream.abundances > 0).sum(axis=0) < own.sum(axis=1) + SPARE_COUNTS
        return int(sum(one.undetermined.sum() for one in found) + scarce.sum())

    if too_large(stream, richer) and not too_large(stream, model):
        return False
    return not (count := undetermined(richer)) or count <= undetermined(model)


def _with_harmonics(stream: Stream, model: ModelSpec, given: int) -> ModelSpec:
    if not model.season:
        raise ValueError("harmonics need a season; give its period with --season")
    if given not in range(1, MOST_HARMONICS + 1):
        raise ValueError(
            f"harmonics must be a whole number from 1 to {MOST_HARMONICS}, not {given}"
        )
    if given > 1 and model.season / given <= 2 * usual_interval(stream):
        raise ValueError(
            f"the samples are too far apart to follow {given} harmonics: the shortest wave must "
            "last over two sampling steps"
        )
    return replace(model, harmonics=int(given))


def _short_steps(stream: Stream) -> float:
    """The share of steps that are so short that the slopes over them are mostly noise."""
    before, after = pairs(stream, sampled(stream))
    durations = stream.time[after] - stream.time[before]
    return float(np.mean(durations < np.median(durations) / LONG_GAP)) if len(before) else 0.0
