"""McWilliams's experiment: run a predator and its prey with noise, sample, and fit."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from inference.fitting import fit_as_given
from inference.fitting.regressions import estimate
from odes import Equilibrium, Model, euler
from odes.checks import Array
from scenarios.studies.claims import Claim

TERMS = ("r0", "r1", "J00", "J01", "J10", "J11")
LOW_NOISE, HIGH_NOISE = 10, 50
SAMPLE_COUNTS = (4, 6, 8, 12, 16, 32, 64, 100, 316, 1000, 3162, 10_000)
QUICK_SAMPLE_COUNTS = (4, 32, 100, 1000, 10_000)
ROWS = 10_000
STEP = 1e-4
START = 0.5  # as a share of the equilibrium
BATCH = 50  # runs held in memory at once

CLOSE = 0.05  # an error under this is small
SIMILAR = 1.25  # two errors within this factor are alike
TREND = 0.9  # a rank correlation above this is a steady rise

RULES = (
    f"McWilliams's claims are in words. Here an error under {CLOSE:.0%} is small, two errors "
    f"within a factor of {SIMILAR:g} are alike, and a rank correlation above {TREND:g} is a rise."
)
CAVEAT = (
    "McWilliams gives no time step, start or scale for its noise. Here each Euler step of "
    f"Δt = {STEP:g} gains a normal term of deviation σ x Δt, and both species start at "
    f"{START:g} times their equilibrium. Another reading would rescale the noise axis."
)


def spiral(model: Model) -> Equilibrium | None:
    """The equilibrium of coexistence, if it is a stable spiral."""
    for point in model.equilibria():
        if (point.abundances > 0).all() and point.stable and point.eigenvalues.imag.any():
            return point
    return None


def draw_models(
    model: Model, ranges: Mapping[str, tuple[float, float]], count: int, rng: np.random.Generator
) -> list[Model]:
    """Parameter sets uniform on ``ranges``, kept when they give a positive stable spiral."""
    kept: list[Model] = []
    while len(kept) < count:
        drawn = model.with_parameters(**{name: rng.uniform(*span) for name, span in ranges.items()})
        if spiral(drawn):
            kept.append(drawn)
    return kept


def two_oscillations(model: Model) -> tuple[Array, Array]:
    """The start and the times of a run that lasts two periods of the spiral."""
    point = spiral(model)
    if point is None:
        raise ValueError(f"{model} has no positive stable spiral")
    return START * point.abundances, np.linspace(0, 4 * np.pi / point.eigenvalues.imag.max(), ROWS)


def trials(
    model: Model, design: Mapping[int, Sequence[int]], repeats: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Fit repeated runs.

    Args:
        model: A predator and its prey.
        design: For each level of noise, the sample counts at which to fit each run.
        repeats: Runs at each level. Without noise they would be identical, so there is one.
        rng: The source of the runs' seeds.

    Returns:
        A row for each fit: its noise and samples, the six `TERMS`, each species' mean squared
        residual, the run's restarts, and its mean ``α01`` and ``α10``.
    """
    rows = []
    for noise, counts in design.items():
        picks = [np.linspace(0, ROWS - 1, count).round().astype(int) for count in counts]
        for run in _runs(model, noise, repeats if noise else 1, rng):
            # The truth to score against, which the fit never sees.
            strengths = model.strengths(run[::10, 2:]).mean(axis=0)
            about = (run[-1, 1] - run[0, 1], strengths[0, 1], strengths[1, 0])
            rows += [(noise, len(pick), *_fit(run[pick]), *about) for pick in picks]
    columns = ["noise", "samples", *TERMS, "residual0", "residual1", "restarts", "α01", "α10"]
    return pd.DataFrame(rows, columns=columns)


def failures(fits: pd.DataFrame) -> str:
    """A sentence on the fits that were disturbed or left out."""
    return (
        f"Of {len(fits):,} fits, {(fits.restarts > 0).sum():,} were to runs that restarted after "
        f"an extinction, and {fits[list(TERMS)].isna().any(axis=1).sum():,} had terms that the "
        "samples did not determine, which are left out."
    )


def _runs(model: Model, noise: float, repeats: int, rng: np.random.Generator) -> Iterator[Array]:
    """Each run as rows of time, replicate, prey and predator."""
    start, times = two_oscillations(model)
    for done in range(0, repeats, BATCH):
        count, seed = min(BATCH, repeats - done), int(rng.integers(2**63))
        stream = euler(model, start, times, noise=noise, step=STEP, replicates=count, seed=seed)
        yield from stream.to_numpy(dtype=float).reshape(count, ROWS, -1)


def _fit(run: Array) -> Array:
    """The six terms, and each species' mean squared residual."""
    time, abundances = run[:, 0], run[:, 2:]
    unbroken = np.diff(run[:, 1]) == 0
    if unbroken.all():
        growth, interactions = estimate(time, abundances)
    else:
        result = fit_as_given(pd.DataFrame(run, columns=["time", "replicate", "prey", "predator"]))
        growth, interactions = result.growth, result.interactions
    series = np.ascontiguousarray(abundances.T)
    midpoints = (series[:, 1:] + series[:, :-1]) / 2
    fitted = midpoints * (growth[:, None] + interactions @ midpoints)
    squares = np.square(np.diff(series) / np.diff(time) - fitted) @ unbroken
    return np.concatenate([growth, interactions.ravel(), squares / max(unbroken.sum(), 1)])


def claims_table(claims: Sequence[Claim]) -> pd.DataFrame:
    """A row for each claim."""
    return pd.DataFrame(
        {"claim": each.statement, "measured": each.found, "holds": each.holds} for each in claims
    )


def rises(values: pd.Series) -> bool:
    """Whether the values rise with their index."""
    return bool(values.corr(values.index.to_series(), method="spearman") > TREND)


def alike(first: float, second: float) -> bool:
    """Whether two errors are within a factor of `SIMILAR`."""
    return bool(max(first, second) <= SIMILAR * min(first, second))
