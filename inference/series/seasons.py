"""Seasons: their period, their waves, and one rule for whether the counts have one.

A population's own cycle follows from its abundances and drifts. A season does neither. So the
calendar must predict growth that the recent abundances do not, and do so as well as any period near
it.
"""

import math
import re
from collections.abc import Iterable
from itertools import product
from numbers import Real
from typing import TypeAlias

import numpy as np

from inference.series.abundances import interpolated, is_smooth, leading_to
from inference.series.calendar import UNITS, calendar_unit, duration_text, unit_called
from inference.series.gaps import YEAR, sampled, steps, usual_interval
from inference.showing.remarks import Choice, Doubt
from inference.stats.least_squares import Mask, orthonormal_basis, regression_residuals, residualise
from inference.stream import Array, Rows, Stream
from inference.words import counted

# A number in the stream's unit of time, or one with its own unit, such as "24h" or "1y"; or
# "none".
Period: TypeAlias = float | str

NO_SEASON = "none"
MOST_HARMONICS = 4  # enough for a spring bloom and an autumn one
WITH_UNIT = "A period may carry its unit, as in --season 24h or --season 1y"
UNSEEN = 1.5  # usual steps from the nearest counted time of the season, ...
UNSEEN_SHARE = 1 / 24  # ... and this share of the period

CYCLES = {"year": ("yearly", "1y"), "day": ("daily", "1d")}
FEWEST_TURNS = 1.9  # One rise and fall could be anything.
FEWEST_SAMPLES = 2.9  # in a turn
SIGNIFICANCE = 0.01
# A year in years, quarters, months, half months (or a day in hours), fortnights, weeks and days.
CALENDAR_PERIODS = (1.0, 4.0, 12.0, 24.0, 26.0, 52.0, YEAR / 7, YEAR)
# With no unit a season is only a guess, so it needs more turns, and a peak in the periodogram that
# is so many times the mean of its neighbours, which have so many turns more or fewer.
UNITLESS_TURNS, SHARPNESS, NEIGHBOURS = 3.9, 4, np.array([-2, -1, 1, 2])
# The rival frequencies, in turns more or fewer over the whole series. The calendar's may fall short
# of the best by what chance gives one time in a hundred, or by a share, since years differ.
RIVALS = np.array([0.1, 0.25, 0.5, 0.75, 1.0])
SHORTFALL, SHORTFALL_SHARE = 6.6, 0.05
# Over decades a bloom may come months earlier. So a frequency within this share of the calendar's
# is no rival, up to this many turns.
SLIP, MOST_SLIP = 0.01, 0.5
STEPS_PER_COMPONENT = 8  # of the other species' recent abundances
JUMP = 4  # times the upper quartile of the departures from a species' median change
UNEXPLAINED, WAVE_SHARE = 0.2, 0.2  # of the variance of growth; of what is then left
SPARE_STEPS = 4
FLOOR = 0.003  # of a species' mean; added so that a zero is a low count


def season_period(stream: Stream, season: Period | None) -> float | None:
    """The period in the stream's unit of time. One that the samples cannot follow is refused."""
    if season is None or season == NO_SEASON:
        return None
    period = _in_time_units(stream, season) if isinstance(season, str) else season
    if not (isinstance(period, Real) and math.isfinite(period) and period > 0):
        raise ValueError(f"season must be a period above zero, not {season}")
    if period < (2 - 1e-6) * (step := usual_interval(stream)):
        raise ValueError(
            f"a season of {period:g} is shorter than two sampling steps of {step:.4g}, so the "
            "samples cannot follow it. Give the period in the unit of the time column, not in "
            f"samples; where the table has dates, time is in days and a year is {YEAR}. {WITH_UNIT}"
        )
    return period


def waves(
    time: Array, period: float | None, harmonics: int, duration: Array | float = 0.0
) -> Array:
    """The sine and the cosine of each harmonic in turn, along a new last axis; none if no period.

    With a ``duration``, they are the means over that much time about each of the times.
    """
    frequencies = np.arange(1, harmonics + 1) / period if period else np.empty(0)
    angles = 2 * np.pi * time[..., None] * frequencies
    pairs = np.stack([np.sin(angles), np.cos(angles)], axis=-1)
    pairs *= np.sinc(np.multiply.outer(duration, frequencies))[..., None]
    return pairs.reshape(*time.shape, 2 * len(frequencies))


def season_warnings(stream: Stream, period: float | None) -> tuple[Doubt, ...]:
    """Of a period that never comes round in the series, which is mostly one in the wrong unit."""
    span = float(np.ptp(stream.time))
    if period is None or period <= span + usual_interval(stream):
        return ()
    unit = f"Time is in {calendar_unit(stream)}s. {WITH_UNIT}" if calendar_unit(stream) else ""
    text = (
        f"The season of {duration_text(stream, period)} is longer than the series, which spans "
        f"{duration_text(stream, span)}. So it is fitted as a trend, and no shorter cycle is "
        f"allowed for. {unit or 'Give it in the unit of the time column'}."
    )
    return (Doubt("season-too-long", text),)


def unseen_season(stream: Stream, period: float | None, times: Array) -> Array:
    """How far each time lies from any counted part of the season, as a share of the period.

    It is 0 where the samples are near enough. With no period, dates that span years have the year.
    """
    if period is None and stream.epoch is not None and np.ptp(stream.time) > YEAR:
        period = YEAR
    if period is None or period < 2 * usual_interval(stream):
        return np.zeros(times.shape)
    phases = np.unique(stream.time[sampled(stream)] % period)
    phases, wanted = np.concatenate([phases - period, phases, phases + period]), times % period
    after = np.searchsorted(phases, wanted)
    distance = np.minimum(phases[after] - wanted, wanted - phases[after - 1])
    far = distance > max(UNSEEN * usual_interval(stream), UNSEEN_SHARE * period)
    return np.asarray(far * distance / period)


def _in_time_units(stream: Stream, text: str) -> float:
    found = re.fullmatch(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)\s*", text.lower())
    try:
        number, word = float(found[1] if found else ""), found[2] if found else ""
    except ValueError:
        raise ValueError(f"season must be a period, not {text!r}. {WITH_UNIT}") from None
    if not word:
        return number
    if not (given := unit_called(word)):
        raise ValueError(f"season {text!r} has an unknown unit; use s, min, h, d, w, mo or y")
    if not (own := calendar_unit(stream)):
        raise ValueError(
            f"season {text!r} has a unit, but the time column {stream.time_name!r} names none. "
            "Give the period as a plain number, in that column's unit"
        )
    return round(number * UNITS[given][0] / UNITS[own][0], 9)


def choose_season(stream: Stream, given: Period | None) -> tuple[float | None, tuple[Choice, ...]]:
    """The period that was given, if any; or else the year or the day, if the counts follow it."""
    unit = calendar_unit(stream)
    # Exact abundances at times without a unit are a simulation's, which has no calendar.
    if given is not None or (not unit and (stream.has_events or is_smooth(stream))):
        return season_period(stream, given), ()
    stream = stream.take(np.flatnonzero(sampled(stream))) if sampled(stream).any() else stream
    return _year_or_day(stream, unit) if unit else _unitless_season(stream)


def _year_or_day(stream: Stream, unit: str) -> tuple[float | None, tuple[Choice, ...]]:
    periods = {cycle: round(UNITS[cycle][0] / UNITS[unit][0], 9) for cycle in CYCLES}
    shown = _shown(stream, periods.values(), FEWEST_TURNS)
    chances = {cycle: _chance(stream, each) for cycle, each in periods.items() if each in shown}
    if not chances:
        return None, ()
    cycle = min(chances, key=chances.__getitem__)
    kind, spelling = CYCLES[cycle]
    follows = f"the time of {cycle} beyond what {_explaining(stream)} explain"
    if chances[cycle] > SIGNIFICANCE:
        reason = f"No season, because growth does not clearly follow {follows}"
        return None, (Choice("season", NO_SEASON, reason, f"--season {spelling}"),)
    reason = f"A {kind} season, because growth follows {follows}"
    return periods[cycle], (Choice("season", periods[cycle], reason, "--season none"),)


def _unitless_season(stream: Stream) -> tuple[float | None, tuple[Choice, ...]]:
    """The highest sharp peak among `CALENDAR_PERIODS`, tested as one of so many tries."""
    if not (tried := _shown(stream, CALENDAR_PERIODS, UNITLESS_TURNS)):
        return None, ()
    logs, shifts = _filled(stream, _logs(stream)), np.append(0, NEIGHBOURS) / np.ptp(stream.time)
    peaks = {}
    for period in tried:
        sums = [logs.T @ waves(stream.time, 1 / each, 1) for each in 1 / period + shifts]
        power, *beside = np.square(sums).sum(axis=(1, 2))
        if power > SHARPNESS * np.mean(beside):
            peaks[period] = power
    best = max(peaks, key=peaks.__getitem__, default=None)
    if best is None or _chance(stream, best) > SIGNIFICANCE / len(tried):
        return None, ()
    reason = (
        f"A season of {duration_text(stream, best)}, because a calendar has such a period and "
        f"growth follows it beyond what {_explaining(stream)} explain"
    )
    return best, (Choice("season", best, reason, "--season none"),)


def _shown(stream: Stream, periods: Iterable[float], turns: float) -> list[float]:
    """The periods that the samples can follow, and cover so many times."""
    step, span = usual_interval(stream), np.ptp(stream.time)
    return [each for each in periods if FEWEST_SAMPLES * step <= each <= (span + step) / turns]


def _explaining(stream: Stream) -> str:
    return "the abundances and covariates" if stream.covariates else "the abundances"


def choose_harmonics(stream: Stream, period: float) -> tuple[int, tuple[Choice, ...]]:
    """How many harmonics `supported_terms` finds in a stream."""
    step = usual_interval(stream)
    if not step > 0 or most_harmonics(period, step) == 1:
        return 1, ()
    stream = stream.take(np.flatnonzero(sampled(stream)))
    logs, (before, _) = _logs(stream), steps(stream, sampled(stream))
    logs = logs[:, np.nan_to_num(logs).any(axis=0)]
    if not logs.size:
        return 1, ()
    filled = _filled(stream, logs)[None]
    covariates = leading_to(stream, _filled(stream, stream.covariate_values))[None]
    _, (used,) = supported_terms(stream.time, before, filled, covariates, period, step)
    count = int(used[1:].sum()) // 2
    reason = f"{counted(count, 'harmonic')} of the season, because that many have the least AIC"
    return count, (Choice("harmonics", count, reason, f"--harmonics {1 if count > 1 else 2}"),)


def most_harmonics(period: float, step: float) -> int:
    """As many as samples this far apart can follow, up to `MOST_HARMONICS`."""
    return int(np.clip(period / step / 2 - 0.01, 1, MOST_HARMONICS))


def supported_terms(
    time: Array, rows: Rows, logs: Array, covariates: Array, period: float, step: float
) -> tuple[Array, Mask]:
    """The harmonics, and a trend, that AIC asks for in a first-order regression.

    Args:
        time: Of each row.
        rows: Those from which a step leads to the next row.
        logs: The log abundances, ``(surveys, rows, species)``, with none missing.
        covariates: Likewise, for the step that ends at each row.
        period: The season's.
        step: The usual time between samples.

    Returns:
        A trend and then the `waves`, for each row; and which of these each survey supports.
    """
    time, most, surveys = time - time.min(), most_harmonics(period, step), len(logs)
    terms = np.column_stack([(time - time.mean()) / time.std(), waves(time, period, most)])
    choices = np.array(
        [
            np.append(trend, np.arange(2 * most) < 2 * harmonics)
            for harmonics, trend in product(range(1, most + 1), (False, True))
        ]
    )
    always = np.ones((surveys, len(rows), 1)), logs[:, rows], covariates[:, rows + 1]
    design = np.concatenate(always, axis=2)
    table = np.concatenate([np.tile(terms, (surveys, 1, 1)), logs], axis=2)[:, rows + 1]
    seasonal, following = np.split(residualise(table, design), [terms.shape[1]], axis=2)

    def aic(used: Mask) -> Array:
        size = design.shape[2] + used.sum()
        if (residual_dof := len(rows) - size - 2) <= 0:
            return np.full(surveys, np.inf)
        errors = np.square(residualise(following, seasonal[:, :, used])).sum(axis=1)
        return np.log(errors + 1e-12).mean(axis=1) + 2 * size / residual_dof

    return terms, choices[np.argmin([aic(used) for used in choices], axis=0)]


def _chance(stream: Stream, period: float) -> float:
    """That growth would follow this period so closely without a season; 1 if another fits better.

    Each species has an F test, and Simes's rule joins them, since species may share their noise.
    """
    turns = np.ptp(stream.time) / period
    rivals = RIVALS[min(SLIP * turns, MOST_SLIP) <= RIVALS]
    periods = np.ptp(stream.time) / (turns + np.concatenate([[0], rivals, -rivals]))
    logs = _logs(stream)
    filled, covariates = _filled(stream, logs), _filled(stream, stream.covariate_values)
    if _self_contained(stream, logs, period):
        return 1.0
    previous = np.arange(len(stream)) - np.append(False, np.diff(stream.replicate) == 0)
    components = np.linalg.svd(np.hstack([filled, filled[previous]]), full_matrices=False)
    recent = components.U[:, 1e-8 * components.S[0] < components.S]

    def tested(conditions: Array) -> Array:
        tests = (_gains(stream, own, recent, conditions, periods) for own in logs.T)
        return np.reshape([each for each in tests if each is not None], (-1, len(periods)))

    # A covariate such as temperature takes up the calendar's wave but not its rivals', so the
    # periods are compared without the covariates.
    gains = tested(covariates[:, :0])
    total = gains.sum(axis=0)
    if total.max() - total[0] > max(SHORTFALL, SHORTFALL_SHARE * total.max()):
        return 1.0
    gains = tested(covariates) if stream.covariates else gains
    chances = np.sort(np.exp(-gains[:, 0] / 2))
    return float((chances * len(chances) / np.arange(1, len(chances) + 1)).min(initial=1))


def _self_contained(stream: Stream, logs: Array, period: float) -> bool:
    """Whether a GLV explains nearly all growth, sudden jumps apart, and a wave little of the rest.

    Populations that start afresh each spring, or after each day's dilution, keep to the calendar
    with no season in their growth.
    """
    before, after = steps(stream)
    start, stop = stream.time[before], stream.time[after]
    levels, changes = (np.exp(logs[before]) + np.exp(logs[after])) / 2, logs[after] - logs[before]
    if len(changes) < STEPS_PER_COMPONENT * logs.shape[1] or not changes.any():
        return False
    departures = np.abs(changes - np.median(changes, axis=0))
    calm = (departures <= JUMP * np.quantile(departures, 0.75, axis=0)).all(axis=1)
    design = np.column_stack([np.ones(len(levels)), levels])
    seasonal = np.column_stack([design, waves((start + stop) / 2, period, 1)])
    growth = (changes / (stop - start)[:, None])[calm]
    if len(growth) < seasonal.shape[1] + SPARE_STEPS:
        return False
    total, left, beyond = (
        np.square(regression_residuals(each[calm], growth)).sum(axis=0)
        for each in (design[:, :1], design, seasonal)
    )
    return bool((left <= UNEXPLAINED * total).all() and (beyond >= (1 - WAVE_SHARE) * left).all())


def _gains(
    stream: Stream, own: Array, recent: Array, covariates: Array, periods: Array
) -> Array | None:
    """For each period, −2 log p of its wave in one species' growth; None if there is no test."""
    before, after = steps(stream, ~np.isnan(own))
    if len(before) <= SPARE_STEPS:
        return None
    earlier = np.where(np.roll(after, 1) == before, np.roll(before, 1), before)
    start, stop = stream.time[before], stream.time[after]
    design = np.column_stack(
        [
            *(own[before], own[earlier], np.exp(own[before])),
            recent[before, : len(before) // STEPS_PER_COMPONENT],
            *(covariates[before], covariates[after], start, stop - start),
        ]
    )
    rivals = [waves((start + stop) / 2, period, 1) for period in periods]
    table = np.column_stack([design, own[after] - own[before], *rivals])
    # Each replicate has a level of its own.
    _, first, group, sizes = np.unique(
        stream.replicate[before], return_index=True, return_inverse=True, return_counts=True
    )
    table -= (np.add.reduceat(table, first) / sizes[:, None])[group]
    design, table = np.hsplit(table, [design.shape[1]])
    span = orthonormal_basis(design)
    table = table - span @ (span.T @ table)
    growth, seasonal = table[:, :1], table[:, 1:].reshape(len(table), -1, 2).swapaxes(0, 1)
    residual_dof, total = len(table) - len(sizes) - span.shape[1] - 2, np.square(growth).sum()
    if residual_dof < SPARE_STEPS or total < 1e-12 * len(table):
        return None
    left = np.square(residualise(growth, seasonal)).sum(axis=(1, 2))
    return np.asarray(residual_dof * np.log(total / np.maximum(left, 1e-12 * total)))


def _logs(stream: Stream) -> Array:
    """Of each abundance over its species' mean; NaN if missing, and 0 if it is never seen."""
    counts = stream.abundances
    means = np.nansum(counts, axis=0) / np.maximum((~np.isnan(counts)).sum(axis=0), 1)
    levels = np.where(means > 0, counts / np.where(means > 0, means, 1), 1 - FLOOR)
    least = np.where(levels > 0, levels, np.inf).min(axis=0)
    return np.log(levels + FLOOR + (levels == 0).any(axis=0) * least / 2)


def _filled(stream: Stream, values: Array) -> Array:
    """Interpolated and standardised, with the mean where a replicate has no value."""
    values = interpolated(stream, values)
    known = ~np.isnan(values)
    means = np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, values - means, 0)
    spread = centred.std(axis=0)
    return np.asarray(centred / np.where(spread > 1e-9 * np.abs(means), spread, np.inf))
