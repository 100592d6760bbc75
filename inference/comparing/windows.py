"""Choosing the stretch of a stream that a GLV describes best."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from inference.fitting.model import ModelSpec
from inference.fitting.regressions import regressions
from inference.priors import Priors
from inference.reading import as_stream
from inference.series.abundances import aligned, interpolated
from inference.series.gaps import steps
from inference.stats.least_squares import Regression
from inference.stream import Array, Stream
from inference.topology import Topology

# Beyond this many rows, windows start at every few rows instead of at every one.
MAX_STARTS = 20_000
MAX_PRODUCTS = 4_000_000  # starts × terms², which allows fewer starts from 14 species up
SHORTEST_WINDOW = 500  # steps; a shorter stream has none to spare for a transient or a choice
CYCLES = 3  # in a window; fewer leave the terms of a cycling web loose


def best_window(stream: Stream | pd.DataFrame, length: int) -> Stream:
    """The ``length`` steps of each replicate with the least summed error under the full model.

    A replicate no longer than that is kept whole. A window in which a species is absent would win
    by having less to explain, so those with the fewest absences are the only ones considered.
    """
    if length < 1 or length % 1:
        raise ValueError(f"the window must be whole, and 1 step or more, not {length}")
    stream = as_stream(stream)
    rows = [
        span.start + _best_rows(aligned(replicate), length)
        for span, replicate in zip(stream.spans, stream.replicates(), strict=True)
    ]
    return stream.take(np.concatenate(rows))


def transient_of(stream: Stream) -> float:
    """The time that the replicates take to settle, as their median; zero if they never do.

    This is the marginal standard error rule (White 1997, Simulation 69:323): the start that leaves
    the least standard error of the mean abundances, if it lies in the first half. The time up to
    an extinction is no transient, since it holds all that is known of that species.
    """
    times = []
    for span, values in _long_replicates(stream):
        remaining = np.arange(1, len(values) + 1)[:, None]
        sums, squares = np.cumsum([values[::-1], np.square(values[::-1])], axis=1)
        errors = ((squares - np.square(sums) / remaining) / np.square(remaining)).sum(axis=1)[::-1]
        # Looking beyond the half shows whether the error is still falling there.
        start = errors[: 3 * len(values) // 4].argmin()
        present, time = stream.abundances[span] > 0, stream.time[span]
        spared = (2 * present[start:].sum(axis=0) >= present.sum(axis=0)).all()
        times.append(time[start] - time[0] if spared and 2 * start < len(values) else 0)
    return float(np.median(times)) if len(times) == len(stream.spans) else 0.0


def window_of(stream: Stream) -> int | None:
    """The steps in `CYCLES` of the species' usual period; None if that is most of the stream."""
    periods, longest = [], 0
    for _, values in _long_replicates(stream):
        power = np.abs(np.fft.rfft(values, axis=0))[1:]
        periods += list(len(values) / (1 + power.argmax(axis=0)))
        longest = max(longest, len(values))
    length = max(SHORTEST_WINDOW, round(CYCLES * np.median(periods))) if periods else longest
    return length if 2 * length < longest else None


def _long_replicates(stream: Stream) -> Iterator[tuple[slice, Array]]:
    """The rows and standardised abundances of each replicate that is longer than any window."""
    abundances = np.nan_to_num(interpolated(stream, stream.abundances))
    for span in stream.spans:
        if span.stop - span.start > SHORTEST_WINDOW:
            values = abundances[span]
            spread = values.std(axis=0)
            yield span, (values - values.mean(axis=0)) / np.where(spread > 0, spread, 1)


def _best_rows(replicate: Stream, length: int) -> np.ndarray:
    before, after = steps(replicate)
    if len(before) <= length:
        return np.arange(len(replicate))
    starts = min(MAX_STARTS, MAX_PRODUCTS // (1 + len(replicate.species)) ** 2)
    block = max(1, min(len(before) // starts, length // 10))
    blocks = -(-length // block)
    full = ModelSpec(
        replicate.species, Topology.full(replicate.species), Priors(), replicate.covariates
    )
    problems = regressions(replicate, full)
    errors = np.sum([_window_errors(each, block, blocks) for each in problems], axis=0)
    absent = (replicate.abundances[after] == 0).sum(axis=1)
    absences = _window_sums(_in_blocks(absent, block).sum(axis=1), blocks)
    start = block * int(np.lexsort((errors, absences))[0])
    return np.arange(before[start], after[start + length - 1] + 1)


def _window_errors(problem: Regression, block: int, blocks: int) -> Array:
    """The least squared error in every window, from running sums of products.

    The columns are first made orthonormal over the whole stream, which keeps those sums well
    conditioned. They only choose the window; the fit itself never uses them.
    """
    basis = np.linalg.qr(problem.design)[0]
    columns = _in_blocks(np.column_stack([basis, problem.response]), block)
    products = _window_sums(columns.transpose(0, 2, 1) @ columns, blocks)
    gram, moments = products[:, :-1, :-1], products[:, :-1, -1:]
    terms = np.linalg.solve(gram + 1e-13 * np.eye(basis.shape[1]), moments)
    return products[:, -1, -1] - (terms * moments).sum(axis=(1, 2))


def _in_blocks(values: Array, block: int) -> Array:
    count = len(values) // block
    return values[: count * block].reshape(count, block, *values.shape[1:])


def _window_sums(values: Array, length: int) -> Array:
    running = np.cumsum(np.concatenate([np.zeros_like(values[:1]), values]), axis=0)
    length = min(length, len(values))
    return running[length:] - running[:-length]
