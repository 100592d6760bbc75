"""What the abundances mean where they are missing, zero, whole counts, or changed by removals.

The stream itself holds only what was measured.
"""

from itertools import compress

import numpy as np
import pandas as pd

from inference.series.gaps import LONG_GAP, restarts, sampled, stretches
from inference.showing.remarks import Choice, Doubt, Note
from inference.stats.least_squares import Mask
from inference.stream import Array, Stream
from inference.words import counted, listed

# The share of the measured values that complete rows must hold for the others to be stepped over.
WHOLE_ENOUGH = 0.5

CHANCE = 0.01  # of so many opening zeros in a resident

SMALL = 10  # individuals; Poisson noise is then over 30%, and changes much with the count
OFTEN = 0.25  # the share of a species' counts above zero that must be small
COUNT_ROUNDING = 1e-9  # of a count that was divided by its effort

RECENT_STEPS = 5  # the fewest whose median ignores two culls
IMPLAUSIBLE = 3.0  # of a usual offset: a population cut to a twentieth in every step
# A series is exact if its roughness, which bounds its counting error, is under both of these. Such
# an error adds under 1% to the variance of the abundances that a regression leans on.
EXACT_ERROR, EXACT_SHARE = 0.02, 0.1  # in logs; of the standard deviation of the logs
ROUGHNESS = np.array([1, -3, 3, -1]) / np.sqrt(20)  # leaves independent errors their own size


def needs_alignment(stream: Stream) -> bool:
    """Whether so few rows are complete that stepping over the others would waste the data."""
    measured = ~np.isnan(stream.abundances)
    whole = measured.all(axis=1).sum() * len(stream.species)
    return bool(whole < WHOLE_ENOUGH * measured.sum())


def aligned(stream: Stream) -> Stream:
    """The stream for a method that needs whole rows: itself, unless it `needs_alignment`.

    Then each species is interpolated to the times of the others, by factors as populations change.
    A time that is far from every count of a species stays missing, as in a long gap.
    """
    if not needs_alignment(stream):
        return stream
    measured = stream.abundances
    by_factors = np.exp(interpolated(stream, np.log(np.where(measured == 0, 1, measured))))
    beside_zero = interpolated(stream, np.where(measured > 0, 0, measured + 1)) > 0
    filled = np.where(beside_zero, interpolated(stream, measured), by_factors)
    filled[~(_within_reach(stream) & sampled(stream)[:, None])] = np.nan
    table = stream.to_frame()
    table[list(stream.species)] = np.where(np.isnan(measured), filled, measured)
    return stream.with_rows(table)


def alignment_notes(stream: Stream) -> list[Note]:
    """What a method that needs whole rows did with the others."""
    rows, notes = sampled(stream), []
    if lost := (np.isnan(aligned(stream).abundances).any(axis=1) & rows).sum():
        text = f"Stepped over {counted(lost, 'row')} in which a species was not counted."
        notes.append(Note("incomplete-rows", text))
    if needs_alignment(stream):
        counts = zip(stream.species, np.isnan(stream.abundances[rows]).sum(axis=0), strict=True)
        text = (
            "Few rows are complete, so a species is interpolated where it acts on another. "
            f"Not counted, of {rows.sum()} rows: "
            f"{', '.join(f'{name} in {count}' for name, count in counts if count)}."
        )
        notes.append(Note("interpolated", text))
    return notes


def _within_reach(stream: Stream) -> Mask:
    """Where a species has a count within half of what would be a long gap in its own series."""
    times = pd.DataFrame(np.where(np.isnan(stream.abundances), np.nan, stream.time[:, None]))
    last, coming = times.groupby(stream.replicate).ffill(), times.groupby(stream.replicate).bfill()
    usual = (times - last.groupby(stream.replicate).shift()).median().to_numpy()
    now = stream.time[:, None]
    return np.fmin(now - last.to_numpy(), coming.to_numpy() - now) <= (LONG_GAP / 2 + 1e-6) * usual


def interpolated(stream: Stream, values: Array) -> Array:
    """``values`` with each NaN on the line between its neighbours in time, or held at an end.

    A column with no value in a whole replicate stays NaN there.
    """
    if not np.isnan(values).any():
        return values
    filled = values.copy()
    # Only a stretch with no value of its own takes them from across a gap.
    for span in (*stretches(stream), *stream.spans):
        time = stream.time[span]
        for column in filled[span].T:
            known = ~np.isnan(column)
            if known.any():
                column[:] = np.interp(time, time[known], column[known])
    return filled


def leading_to(stream: Stream, covariates: Array) -> Array:
    """The covariates of the step that ends at each row. A driver's is in the row before."""
    previous = np.arange(len(stream)) - np.append(False, np.diff(stream.replicate) == 0)
    return np.where(np.isin(stream.covariates, stream.drivers), covariates[previous], covariates)


def covariate_values(stream: Stream) -> Array:
    """The covariates of every row, with missing ones interpolated."""
    values = interpolated(stream, stream.covariate_values)
    for name, unknown in zip(stream.covariates, np.isnan(values).T, strict=True):
        if unknown.any():
            raise ValueError(
                f"covariate {name!r} has no value in the replicate that starts at data row "
                f"{unknown.argmax() + 1}"
            )
    return values


def detected(stream: Stream, limits: Array) -> Stream:
    """The stream with a zero for each value below its species' detection limit."""
    if not limits.any():
        return stream
    table = stream.to_frame()
    table[list(stream.species)] = np.where(stream.abundances < limits, 0, stream.abundances)
    return stream.with_rows(table)


def latest_abundances(stream: Stream) -> Array:
    """Each row's abundances, with a missing one taken from the last row that had it."""
    return np.asarray(pd.DataFrame(stream.abundances).groupby(stream.replicate).ffill())


def mean_abundances(stream: Stream) -> Array:
    """Each species' mean abundance, or 0 if it was never counted."""
    return np.asarray(np.ma.masked_invalid(stream.abundances).mean(axis=0).filled(0))


def largest_abundances(stream: Stream) -> Array:
    """Each species' largest abundance, or 1 if it has none above zero."""
    largest = np.nan_to_num(stream.abundances).max(axis=0)
    return np.where(largest > 0, largest, 1.0)


def zero_shares(stream: Stream) -> Array:
    """How often each species is missed between its first and last sighting in a replicate."""
    zeros, counts = np.zeros((2, len(stream.species)))
    for span in stream.spans:
        own = stream.abundances[span]
        seen = own > 0
        resident = np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1]
        zeros += (resident & (own == 0)).sum(axis=0)
        counts += (resident & (own >= 0)).sum(axis=0)
    return np.asarray(zeros / np.maximum(counts, 1))


def absences(stream: Stream, missed: Array) -> Mask:
    """Where each species is absent, if a resident is ``missed`` in this share of its counts.

    A species is absent until its next count above zero once its record in a replicate opens with
    more zeros than chance would give a resident, as before an inoculation, or it is counted as zero
    after a recorded removal. Any other zero is a resident that was missed, after a long gap too.
    The rule looks only backwards.
    """
    rows = np.arange(len(stream))[:, None]
    first = np.array([span.start for span in stream.spans])[stream.replicate, None]
    unseen_from = np.maximum.accumulate(np.where(stream.abundances > 0, rows + 1, first))

    def since_seen(happened: Mask) -> Array:
        totals = np.pad(happened.cumsum(axis=0), ((1, 0), (0, 0)))
        return np.asarray(totals[1:] - np.take_along_axis(totals, unseen_from, axis=0))

    zero = stream.abundances == 0
    absent = (unseen_from == first) & (missed ** since_seen(zero) < CHANCE)
    if stream.has_interventions:
        absent |= since_seen(zero & (since_seen(stream.net_additions < 0) > 0)) > 0
    return np.asarray(absent)


def relative_effort(stream: Stream) -> Array:
    """Each row's sampling effort over the usual one, shape ``(rows, 1)``."""
    return np.ones((len(stream), 1)) if stream.effort is None else stream.effort[:, None]


def whole_counts(stream: Stream) -> Array:
    """The individuals that were counted, before any scaling by effort."""
    counts = stream.abundances * relative_effort(stream)
    if (broken := _fractional(counts)).any():
        row, column = np.argwhere(broken)[0]
        place = f"data row {row + 1}" if stream.lines is None else f"line {stream.lines[row]}"
        raise ValueError(
            f"--observation counts needs whole numbers of individuals, but {stream.species[column]}"
            f" is {counts[row, column]:.10g} on {place}. Give the counts as they were made, with "
            "--effort if that varied and --repeats sum for repeated samples; for densities or "
            "biomass use --observation lognormal"
        )
    return counts.round()


def small_counts(stream: Stream) -> list[str]:
    """The species that are often a few individuals, in a table of whole counts of samples."""
    counts = stream.abundances * relative_effort(stream)
    # Whoever counts births and deaths has a census, with no sampling noise.
    if stream.has_events or _fractional(counts).any():
        return []
    return [
        name
        for name, own in zip(stream.species, counts.T, strict=True)
        if (own > 0).any() and np.quantile(own[own > 0], OFTEN) < SMALL
    ]


def is_smooth(stream: Stream) -> bool:
    """Whether no cell is empty and no species' logs are rough, as in exact, frequent counts."""
    rows = sampled(stream)
    counts, replicate = stream.abundances[rows], stream.replicate[rows]
    width = len(ROUGHNESS)
    if np.isnan(counts).any() or len(counts) < width:
        return False
    within = replicate[width - 1 :] == replicate[: 1 - width]
    for column in counts.T[(counts > 0).any(axis=0)]:
        logs = np.log(np.where(column > 0, column, np.nan))
        jolts = np.convolve(logs, ROUGHNESS, "valid")[within]
        jolts = jolts[~np.isnan(jolts)]
        limit = min(EXACT_ERROR, EXACT_SHARE * np.nanstd(logs))
        if not len(jolts) or np.sqrt(np.square(jolts).mean()) > limit + 1e-12:
            return False
    return True


def choose_observation(stream: Stream, given: str | None) -> tuple[str, tuple[Choice, ...]]:
    """The observation model that was given; or else ``counts`` for `small_counts`."""
    if given is not None or not (names := small_counts(stream)):
        return "lognormal" if given is None else given, ()
    reason = (
        "Poisson noise in the counts, because they are whole numbers and those of "
        f"{listed(names)} are often under {SMALL}"
    )
    return "counts", (Choice("observation", "counts", reason, "--observation lognormal"),)


def _fractional(counts: Array) -> Array:
    return np.asarray(np.abs(counts - counts.round()) > COUNT_ROUNDING * counts)


def removal_offsets(stream: Stream) -> Array:
    """What removals and additions did to each log abundance since the previous row.

    Take it from a change in log abundance to get the population's own growth. The shape is
    ``(rows, species)``; removals are negative. It is 0 where nothing is recorded, and in a step
    with a zero at either end: one that such a step empties or founds is among the `restarts`.

    Their times within the step are unknown, so they are taken to act at a constant rate per
    individual: ``offset = (added − removed) / L``, where ``L = (x₁ − x₀) / log(x₁ / x₀)`` is the
    mean of an abundance that moves exponentially. This is Baranov's catch equation solved for the
    fishing mortality. It is also exact for one cull in a step with no growth.
    """
    offsets = np.zeros(stream.abundances.shape)
    if stream.has_interventions:
        known, net = interpolated(stream, stream.abundances), stream.net_additions[1:]
        acts = (net != 0) & (known[:-1] > 0) & (known[1:] > 0)
        before, after = known[:-1][acts], known[1:][acts]
        change = np.log(after / before)
        mean = before * np.divide(np.expm1(change), change, np.ones(len(change)), where=change != 0)
        offsets[1:][acts] = net[acts] / mean
    return offsets


def recent_removal_rates(stream: Stream) -> Array:
    """At each row, the median offset for a unit of time in the last steps: the status quo."""
    if not stream.has_interventions:
        return np.zeros(stream.abundances.shape)
    durations = np.diff(stream.time, prepend=np.nan)
    durations[[span.start for span in stream.spans]] = np.nan
    rates = pd.DataFrame(removal_offsets(stream) / durations[:, None]).groupby(stream.replicate)
    return np.nan_to_num(rates.rolling(RECENT_STEPS, min_periods=1).median().to_numpy())


def removal_notes(stream: Stream) -> list[Note]:
    """What a method that uses `removal_offsets` did."""
    notes = []
    if stream.has_interventions and stream.net_additions.any():
        names = ", ".join(compress(stream.species, map(np.any, stream.net_additions.T)))
        text = (
            f"Took the recorded removals and additions of {names} as known, so they count as "
            "neither growth nor loss."
        )
        notes.append(Note("removals-known", text))
    if count := restarts(stream).sum():
        text = f"Left out {counted(count, 'step')} in which a species was removed or introduced."
        notes.append(Note("restarts", text))
    return notes


def removal_warnings(stream: Stream) -> tuple[Doubt, ...]:
    """Name the species whose removals seem to be in another unit than their abundance."""
    if not stream.has_interventions:
        return ()
    sizes = np.abs(removal_offsets(stream)).T
    names = [
        name
        for name, own in zip(stream.species, sizes, strict=True)
        if np.count_nonzero(own) >= RECENT_STEPS and np.median(own[own > 0]) > IMPLAUSIBLE
    ]
    warning = (
        f"The removals or additions of {', '.join(names)} are usually over {IMPLAUSIBLE:g} times "
        "the abundance. They must be in its unit: a catch in tonnes cannot be taken from an index."
    )
    return (Doubt("removal-units", warning),) if names else ()
