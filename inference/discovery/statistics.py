"""The unit-free statistics that the network reads. In a matrix, the row is the affected species.

None of them decides anything. They are what an ecologist would look at, taken in
many ways because no one way suits every community. Changing one calls for `make train`.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from inference.discovery.regressions import (
    RIDGE,
    TINY,
    Regressions,
    matvec,
    plus_diagonal,
    responder_groups,
)
from inference.discovery.series import MOST_ROWS, Series, WindowSteps
from inference.stats.least_squares import residualise
from inference.stream import Array

# The most species of a world in training, which is all that the network is told of a larger web.
MOST_TRAINED = 24
PAST = ("start", "recent", "older")
INSTRUMENTS = ("start level", "level before", "older")
# The share of a stretch that counts as its beginning, where unrelated species may share a start.
EARLY = 0.4

LAGS, SHORT_LAGS = 6, 3
PADDING = 4


@dataclass(frozen=True, eq=False)
class Statistics:
    """All that the network is told of some surveys.

    Attributes:
        pairs: Shape ``(surveys, species, species, statistics)``.
        species: Shape ``(surveys, species, statistics)``.
    """

    pairs: Array
    species: Array


def summarise(series: Series) -> Statistics:
    """The statistics of each survey as a whole, and of its growth over each width of window."""
    places, parts = zip(*((at, _summarised(part)) for at, part in series.by_widths()), strict=True)
    order = np.argsort(np.concatenate(places))
    return Statistics(*(np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True)))


def variance_inflation(first: Array, second: Array) -> Array:
    """How much autocorrelation widens the chance correlation of two series (Bartlett 1935).

    It is the variance of their correlation over all shifts in time, beside that of white noise.
    Both arguments are ``(…, series, times)``, and the result has a row for each of the ``first``.
    """
    size = fft.next_fast_len(first.shape[-1], real=True)
    powers = [np.abs(fft.rfft(_centred(each), size)) ** 2 + TINY**2 for each in (first, second)]
    one, other = (power / power.sum(axis=-1, keepdims=True) for power in powers)
    return one @ other.mT * one.shape[-1]


def _summarised(series: Series) -> tuple[Array, Array]:
    """Of surveys that have the same widths."""
    parts = [([], _of_species(series)), beyond_a_sine(series)]
    late = np.arange(len(series.time)) - series.first >= EARLY * (series.last - series.first)
    for number, width in enumerate(series.widths):
        steps = series.steps(width)
        parts.append(_of_growth(steps, late[steps.rows]))
        if number != 1:
            parts.append(of_lags(series, steps, width))
    pairs, species = ([each for part in side for each in part] for side in zip(*parts, strict=True))
    return np.stack(pairs, axis=3), np.stack(np.broadcast_arrays(*species), axis=2)


def _of_species(series: Series) -> list[Array]:
    _, rows, count = series.logs.shape
    logs = _unit(_centred(series.logs.mT))
    lengths = np.diff(series.time)[np.diff(series.first) == 0]
    spread = series.logs.std(axis=1) + TINY
    conditions = sum(each.any(axis=1).sum(axis=1) for each in (series.covariates, series.season))
    whole = [
        np.log(min(rows, MOST_ROWS)),
        np.log(min(count, MOST_TRAINED)),
        np.log(rows / (rows - len(lengths))),
        np.log(series.widths[-1]),
        np.abs(np.log(lengths)).mean(),
        np.minimum(conditions, 8) ** 0.5,
        series.harmonics > 0,
    ]
    return [
        *(np.asarray(each, dtype=float).reshape(-1, 1) for each in whole),
        np.log(spread + 1e-3),
        np.arcsinh((logs * logs * logs).sum(axis=2) * rows**0.5),
        np.log((np.square(logs * logs)).sum(axis=2) * rows + TINY),
        np.sqrt((series.levels < 1e-6).mean(axis=1)),
        np.sqrt(1 - series.counted.mean(axis=1)),
        np.sqrt(1 - series.known.mean(axis=1)),
        series.departures.std(axis=1) / spread,
        np.abs(logs @ _unit(_centred(series.time))),
        np.log1p(series.memory),
        *np.log(1.001 - series.autocorrelation[:, [1, 2, 4, 8]]).swapaxes(0, 1),
        series.autocorrelation.min(axis=1),
        np.log(np.square(series.autocorrelation).sum(axis=1) + TINY),
    ]


def _of_growth(steps: WindowSteps, late: np.ndarray) -> tuple[list[Array], list[Array]]:
    surveys, rows, count = steps.growth.shape
    groups = [_regressed(Regressions(steps, group)) for group in responder_groups(steps)]
    pairs, species, (growth, misfit, shocks) = (
        list(whole.reshape(len(whole), surveys, count, *whole.shape[2:]))
        for whole in (np.concatenate(parts, axis=1) for parts in zip(*groups, strict=True))
    )
    growth, misfit, shocks = _unit(growth), _unit(misfit), _unit(shocks)
    bounded_shocks = _unit(np.tanh(shocks * rows**0.5))
    shared, root = shocks @ shocks.mT, np.sqrt(rows / steps.overlap)
    precision = np.linalg.inv(shared + (0.01 + count / rows) * np.eye(count))
    scale = np.sqrt(precision.diagonal(0, 1, 2))
    direct = -precision / (scale[:, :, None] * scale[:, None])
    both = np.concatenate([growth, misfit], axis=1)
    widened = np.log(variance_inflation(both, steps.terms["start"].mT) + 0.02)
    apart, middle = 1 - np.eye(count), steps.terms["middle"].mT
    late_shocks = _unit(bounded_shocks * late)
    pairs += [
        growth @ growth.mT,
        misfit @ misfit.mT,
        np.arcsinh(root * shared * apart),
        np.arcsinh(root * direct * apart),
        np.arcsinh(root * bounded_shocks @ bounded_shocks.mT * apart),
        np.arcsinh(root * bounded_shocks[:, :, 1:] @ bounded_shocks[:, :, :-1].mT),
        widened[:, :count],
        widened[:, count:],
        *(_within(growth, part) @ _within(middle, part).mT for part in (~late, late)),
        np.arcsinh(root * late_shocks @ late_shocks.mT * apart),
    ]
    species += [
        (misfit[:, :, 1:] * misfit[:, :, :-1]).sum(axis=2),
        (growth[:, :, 1:] * growth[:, :, :-1]).sum(axis=2),
        np.arcsinh((growth * growth * growth).sum(axis=2) * rows**0.5),
        np.log(np.square(shocks * shocks).sum(axis=2) * rows + 1),
        np.log(np.square(growth) @ late + 1e-3),
    ]
    return pairs, species


def _regressed(fits: Regressions) -> tuple[Array, Array, Array]:
    """Statistics of pairs, statistics of species and residuals, with responders on axis 1."""
    on_logs, on_levels = fits.ordinary("start"), fits.ordinary("middle level")
    on_predicted = fits.instrumented("middle level", INSTRUMENTS)
    others = map(fits.ordinary, ("middle", "start level", "before"))
    plain = fits.solve(on_logs, on_levels, on_predicted, *others)
    sparse = fits.solve(on_logs, on_levels, on_predicted, sparse=True)
    gompertz, glv, two_stage, loglinear = plain[:4]
    (history,), (lagged,) = (fits.solve(fits.ordinary(*terms)) for terms in (PAST, PAST[:2]))
    beyond_past, own_past = fits.beyond_own(*PAST, "start level")
    beyond_level, _ = fits.beyond_own("middle level")
    scores = [
        *(fit.scores for fit in (*plain, *sparse, history, lagged)),
        beyond_past[:, fits.columns(*PAST, "middle", "start level", "middle level")],
        beyond_level[:, fits.columns("middle level")],
    ]
    effects = [gompertz.effects, glv.effects, two_stage.effects, sparse[-1].effects]
    correlations = [
        fits.with_growth[:, fits.columns("start", "middle", "middle level", "older")],
        fits.between("middle", "middle"),
    ]
    pairs = np.hstack(
        [np.arcsinh(np.hstack(scores)), np.arcsinh(3 * np.hstack(effects)), *correlations]
    )
    unexplained = [fit.unexplained for fit in (gompertz, glv, loglinear, history, two_stage)]
    species = [
        *np.log(np.array([*unexplained, own_past]) + 1e-4),
        np.log(fits.size),
        np.log(fits.spread + 1e-4),
        fits.baseline_share,
    ]
    residuals = [
        fits.residuals(glv.effects),
        fits.residuals(glv.effects, "middle level"),
        fits.residuals(history.effects, *PAST),
    ]
    by_statistic = pairs.reshape(len(pairs), -1, glv.effects.shape[1]).swapaxes(0, 1)
    return by_statistic, np.array(species), np.array(residuals)


def _within(series: Array, part: np.ndarray) -> Array:
    """Ready to be correlated over this part of the times alone."""
    return _unit((series - (series @ part)[..., None] / max(part.sum(), 1)) * part)


def _centred(series: Array) -> Array:
    return series - series.mean(axis=-1, keepdims=True)


def _unit(series: Array) -> Array:
    return series / (np.sqrt(np.vecdot(series, series))[..., None] + 1e-6)


def of_lags(series: Series, steps: WindowSteps, width: int) -> tuple[list[Array], list[Array]]:
    """Granger's test of each pair, and the cross-correlations of their prewhitened series.

    They tell feedback from a delayed copy. A species that merely follows the same weather as
    another, but later, has one sharp peak in their cross-correlation, and nothing flows back. In
    feeding, each species' past helps to predict the other. The prewhitening regresses each species
    on its own past.
    """
    table = series.lagged(steps.rows, width, LAGS).swapaxes(2, 3)
    surveys, rows, count, _ = table.shape
    table = residualise(table.reshape(surveys, rows, -1), steps.baseline)
    table /= np.linalg.norm(table, axis=1, keepdims=True) + 1e-6
    # Indexed [survey, affected, acting, lag of the affected, lag of the acting]; lag 0 is next.
    among = (table.mT @ table).reshape(surveys, count, LAGS + 1, count, LAGS + 1).swapaxes(2, 3)
    own = among[:, range(count), range(count)]
    size = np.maximum(rows / steps.overlap - steps.baseline_size, 1)[:, None, None]
    ridge = 0.1 * RIDGE / size

    inverse = np.linalg.inv(plus_diagonal(own[..., 1:, 1:], ridge))
    slopes = matvec(inverse, own[..., 1:, 0])
    left = np.maximum(1 - (slopes * own[..., 1:, 0]).sum(axis=2), TINY)[:, :, None]
    cross = among[..., 1:, 1:]
    novel = plus_diagonal(own[:, None, :, 1:, 1:], ridge[..., None]) - cross.mT @ (
        inverse[:, :, None] @ cross
    )
    with_next = among[..., 0, 1:] - matvec(cross.mT, slopes[:, :, None])
    dof = np.maximum(size - LAGS, 1)
    singly = with_next / np.sqrt(novel.diagonal(0, -2, -1) * (left / dof)[..., None])
    pairs = list(np.moveaxis(np.arcsinh(singly), -1, 0))
    for lags in (SHORT_LAGS, LAGS):
        spread = np.linalg.inv(novel[..., :lags, :lags])
        effects = matvec(spread, with_next[..., :lags])
        explained = np.maximum((effects * with_next[..., :lags]).sum(axis=-1), 0)
        noise = np.maximum(left - explained, 1e-3 * left) / np.maximum(dof - lags, 1)
        lasting = effects.sum(axis=-1) / np.sqrt(spread.sum(axis=(-2, -1)) * noise)
        pairs += [np.log1p(explained / lags / noise), np.arcsinh(lasting)]
    plain = among[..., 0, 1:]
    pairs += [np.arctanh(0.995 * plain.max(axis=-1)), np.arctanh(0.995 * plain.min(axis=-1))]

    mix = np.concatenate([np.ones((surveys, count, 1)), -slopes], axis=2)
    white = np.einsum("brsl,bsl->bsr", table.reshape(surveys, rows, count, -1), mix)
    white /= np.linalg.norm(white, axis=2, keepdims=True) + 1e-6
    for lag in np.minimum(np.arange(LAGS + 1) * round(width / max(1, width // 2)), rows - 1):
        pairs.append(np.arcsinh(size**0.5 * white[:, :, lag:] @ white[:, :, : rows - lag].mT))
    return pairs, [np.log(left[:, :, 0] + 1e-4)]


def strongest_wave(series: Series) -> tuple[Array, Array]:
    """Each species' share of variance in one sine wave, and its cycles; for a single stretch."""
    rows = len(series.time)
    places = np.interp(np.linspace(0, series.time[-1], rows), series.time, np.arange(rows))
    even = series.departures[:, places.round().astype(int)]
    size = fft.next_fast_len(PADDING * rows, real=True)
    power = np.abs(fft.rfft(even, size, axis=1)) ** 2
    turns = power.argmax(axis=1) * (rows - 1) / size
    return 2 * power.max(axis=1) / (rows * np.square(even).sum(axis=1) + TINY), turns


def beyond_a_sine(series: Series) -> tuple[list[Array], list[Array]]:
    """Each abundance's effect on a species' growth, beside a sine wave of that species' period.

    Two unrelated sine waves a quarter of a turn apart follow the predator–prey equations as
    closely as any real pair. A real pair also agrees in the shape of its cycle, or in chance
    departures from it. The species' statistics are the share of variance in the wave, and its
    number of cycles. All are zero for several stretches, which have no common wave.
    """
    surveys, rows, count = series.logs.shape
    if series.first[-1]:
        return [np.zeros((surveys, count, count))], [np.zeros((surveys, count))] * 2
    regularity, turns = strongest_wave(series)
    course = (series.time[1:] + series.time[:-1]) / 2 / series.time[-1]
    waves = np.exp(2j * np.pi * turns[:, :, None] * course)
    # The further waves take up the error in the frequency.
    drifts = (course - 0.5) ** np.arange(3)[:, None]
    parts = (part[:, :, None] * drifts for part in (waves.real, waves.imag))
    basis = np.concatenate([np.ones((surveys, count, 1, rows - 1)), *parts], axis=2)
    inverse = np.linalg.inv(basis @ basis.mT + 1e-6 * rows * np.eye(basis.shape[2]))
    change = np.diff(series.logs, axis=1) - series.offset_change(np.arange(rows - 1), 1)
    growth = (change / np.diff(series.time)[:, None]).mT
    growth -= matvec(basis.mT, matvec(inverse, matvec(basis, growth)))
    levels = series.levels[:, 1:] + series.levels[:, :-1]
    along = basis @ levels[:, None]
    novel = np.square(levels).sum(axis=1)[:, None] - (along * (inverse @ along)).sum(axis=2)
    scale = np.sqrt(np.maximum(novel, 0) * np.square(growth).sum(axis=2, keepdims=True)) + 1e-6
    scores = growth @ levels / scale * np.sqrt(min(rows, 1000) - basis.shape[2])
    return [np.arcsinh(scores)], [np.log(1.01 - regularity.clip(max=1)), np.log1p(turns)]
