"""Choosing the stretch of a stream that a GLV describes best."""

import numpy as np
import pandas as pd

from inference.fitting.difference import regressions
from inference.fitting.model import Model
from inference.priors import Priors
from inference.sampling import steps
from inference.stats.least_squares import Regression
from inference.stream import Array, Stream, as_stream
from inference.topology import Topology

# Beyond this many rows, windows start at every few rows instead of at every one.
MAX_STARTS = 20_000


def best_window(stream: Stream | pd.DataFrame, length: int) -> Stream:
    """The ``length`` steps of each replicate with the least summed error under the full model.

    A replicate no longer than that is kept whole. A window in which a species is absent would win
    by having less to explain, so those with the fewest absences are the only ones considered.
    """
    if length < 1:
        raise ValueError(f"the window must be 1 step or more, not {length}")
    stream = as_stream(stream)
    rows = [
        span.start + _best_rows(replicate, length)
        for span, replicate in zip(stream.spans, stream.replicates(), strict=True)
    ]
    return stream.take(np.concatenate(rows))


def _best_rows(replicate: Stream, length: int) -> np.ndarray:
    before, after = steps(replicate)
    if len(before) <= length:
        return np.arange(len(replicate))
    block = max(1, min(len(before) // MAX_STARTS, length // 10))
    blocks = -(-length // block)
    full = Model(replicate.species, Topology.full(replicate.species), Priors())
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
