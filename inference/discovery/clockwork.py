"""A surrogate test for cycles so regular that their timing proves nothing.

Two unrelated sine waves a quarter of a turn apart follow the predator–prey equations as closely as
any real pair. So where two species run like clockwork, each must explain the other's growth better
than a mere sine wave does: by the shape of the cycle, or by chance departures from it.
"""

import numpy as np
from scipy import fft

from inference.discovery.series import Series
from inference.stream import Array

# A series is clockwork if one sine wave holds this share of its variance, over this many cycles.
REGULAR, FEWEST_CYCLES = 0.75, 3
# The standard errors by which a gain and a loss must each outdo the sine wave.
BEYOND = 2.0
PADDING = 8


def coincidences(series: Series) -> np.ndarray:
    """Where "the row eats the column" rests on nothing but two regular cycles.

    Never so with several stretches, since unrelated cycles would not keep their lag between them.
    """
    rows, count = series.logs.shape
    scores = np.full((count, count), np.nan)
    if series.first[-1] == 0:
        even = np.linspace(0, series.time[-1], rows)
        size = fft.next_fast_len(PADDING * rows, real=True)
        for species, logs in enumerate(series.departures.T):
            power = np.abs(fft.rfft(np.interp(even, series.time, logs), size)) ** 2
            cycles = power.argmax() * rows / size
            if cycles >= FEWEST_CYCLES and 2 * power.max() > REGULAR * rows * (logs @ logs):
                scores[species] = _beyond_a_sine(series, species, cycles / (rows * even[1]))
    return ~np.isnan(scores + scores.T) & ((scores < BEYOND) | (scores.T > -BEYOND))


def _beyond_a_sine(series: Series, species: int, frequency: float) -> Array:
    """Each abundance's effect on this species' growth, in standard errors, beside a sine wave."""
    time = (series.time[1:] + series.time[:-1]) / 2
    waves = np.column_stack([wave(2 * np.pi * frequency * time) for wave in (np.sin, np.cos)])
    # The further waves take up the error in the frequency.
    drift = (time / time[-1] - 0.5)[:, None]
    basis = np.column_stack([np.ones(len(time)), waves, waves * drift, waves * drift**2])
    growth = np.diff(series.logs[:, species]) / np.diff(series.time)
    table = np.column_stack([growth, series.levels[1:] + series.levels[:-1]])
    table -= basis @ np.linalg.lstsq(basis, table)[0]
    table /= np.linalg.norm(table, axis=0) + 1e-6
    return table[:, 0] @ table[:, 1:] * np.sqrt(len(time) - basis.shape[1])
