"""Statistics that tell feedback from a delayed copy, and a cycle of feeding from two clocks.

A species that merely follows the same weather as another, but later, has one sharp peak in their
cross-correlation, and nothing flows back. In feeding, each species' past helps to predict the
other. Pairs' statistics are ``(surveys, species, species)``, with the affected species as the row.
"""

import numpy as np
from scipy import fft

from inference.discovery.regressions import RIDGE, TINY, matvec, plus_diagonal
from inference.discovery.series import Series, WindowSteps
from inference.stats.least_squares import residualise
from inference.stream import Array

LAGS, SHORT_LAGS = 6, 3
PADDING = 4


def of_lags(series: Series, steps: WindowSteps, width: int) -> tuple[list[Array], list[Array]]:
    """Granger's test of each pair, and the cross-correlations of their prewhitened series.

    Each species is first regressed on its own past. That is the prewhitening.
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
