"""The unit-free statistics that the network reads. In a matrix, the row is the affected species.

None of them decides anything. They are the evidence that an ecologist would look at, taken in
many ways because no one way suits every community. Changing one calls for `make train`.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from inference.discovery.regressions import TINY, Regressions
from inference.discovery.series import MOST_ROWS, Series, Steps
from inference.stream import Array, Rows

# Responders are taken in groups whose tables hold about this many numbers.
TABLE_SIZE = 1_000_000
# The most species of a world in training, which is all that the network is told of a larger web.
MOST_TRAINED = 24
PAST = ("start", "recent", "older")
INSTRUMENTS = ("start level", "level before", "older")


@dataclass(frozen=True, eq=False)
class Statistics:
    """All that the network is told of a stream.

    Attributes:
        pairs: Shape ``(species, species, statistics)``.
        species: Shape ``(species, statistics)``.
    """

    pairs: Array
    species: Array


def summarise(series: Series) -> Statistics:
    """The statistics of the series as a whole, and of its growth over each width of window."""
    pairs, species = [], _of_species(series)
    for width in series.widths:
        of_pairs, of_species = _of_growth(series.steps(width))
        pairs += of_pairs
        species += of_species
    return Statistics(np.stack(pairs, axis=2), np.stack(np.broadcast_arrays(*species), axis=1))


def responder_groups(steps: Steps) -> list[Rows]:
    """The species, in groups small enough to be regressed together."""
    rows, count = steps.growth.shape
    columns = count * len(steps.terms)
    size = max(1, TABLE_SIZE // (columns * (rows + columns)))
    return [np.arange(first, min(first + size, count)) for first in range(0, count, size)]


def inflation(first: Array, second: Array) -> Array:
    """How much autocorrelation widens the chance correlation of two series (Bartlett 1935).

    It is the variance of their correlation over all shifts in time, beside that of white noise.
    Both arguments are ``(series, times)``, and the result has a row for each of the ``first``.
    """
    size = fft.next_fast_len(first.shape[1], real=True)
    powers = [np.abs(fft.rfft(_centred(each), size)) ** 2 + TINY**2 for each in (first, second)]
    one, other = (power / power.sum(axis=1, keepdims=True) for power in powers)
    return one @ other.T * one.shape[1]


def _of_species(series: Series) -> list[Array]:
    rows, count = series.logs.shape
    logs = _unit(_centred(series.logs.T))
    lengths = np.diff(series.time)[np.diff(series.first) == 0]
    spread = series.logs.std(axis=0) + TINY
    whole = [
        np.log(min(rows, MOST_ROWS)),
        np.log(min(count, MOST_TRAINED)),
        np.log(rows / (rows - len(lengths))),
        np.log(series.widths[-1]),
        np.abs(np.log(lengths)).mean(),
        min(series.conditions.shape[1], 8) ** 0.5,
        series.harmonics > 0,
    ]
    return [
        *map(np.asarray, whole),
        np.log(spread + 1e-3),
        np.arcsinh((logs * logs * logs).sum(axis=1) * rows**0.5),
        np.log((np.square(logs * logs)).sum(axis=1) * rows + TINY),
        np.sqrt((series.levels < 1e-6).mean(axis=0)),
        np.sqrt(1 - series.counted.mean(axis=0)),
        np.sqrt(1 - series.known.mean(axis=0)),
        series.departures.std(axis=0) / spread,
        np.abs(logs @ _unit(_centred(series.time[None]))[0]),
        np.log1p(series.memory),
        *np.log(1.001 - series.autocorrelation[[1, 2, 4, 8]]),
        series.autocorrelation.min(axis=0),
        np.log(np.square(series.autocorrelation).sum(axis=0) + TINY),
    ]


def _of_growth(steps: Steps) -> tuple[list[Array], list[Array]]:
    groups = [_regressed(Regressions(steps, group)) for group in responder_groups(steps)]
    pairs, species, (growth, misfit, shocks) = (
        list(np.concatenate(parts, axis=1)) for parts in zip(*groups, strict=True)
    )
    count, rows = growth.shape
    growth, misfit, shocks = _unit(growth), _unit(misfit), _unit(shocks)
    tamed = _unit(np.tanh(shocks * rows**0.5))
    shared, root = shocks @ shocks.T, np.sqrt(rows / steps.overlap)
    precision = np.linalg.inv(shared + (0.01 + count / rows) * np.eye(count))
    direct = -precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    widened = np.log(inflation(np.vstack([growth, misfit]), steps.terms["start"].T) + 0.02)
    apart = 1 - np.eye(count)
    pairs += [
        growth @ growth.T,
        misfit @ misfit.T,
        np.arcsinh(root * shared * apart),
        np.arcsinh(root * direct * apart),
        np.arcsinh(root * tamed @ tamed.T * apart),
        np.arcsinh(root * tamed[:, 1:] @ tamed[:, :-1].T),
        widened[:count],
        widened[count:],
    ]
    species += [
        (misfit[:, 1:] * misfit[:, :-1]).sum(axis=1),
        (growth[:, 1:] * growth[:, :-1]).sum(axis=1),
        np.arcsinh((growth * growth * growth).sum(axis=1) * rows**0.5),
        np.log(np.square(shocks * shocks).sum(axis=1) * rows + 1),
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


def _centred(series: Array) -> Array:
    return series - series.mean(axis=1, keepdims=True)


def _unit(series: Array) -> Array:
    return series / (np.linalg.norm(series, axis=1, keepdims=True) + 1e-6)
