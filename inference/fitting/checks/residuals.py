"""Whether a state-space fit's one-step residuals are as unrelated as the model says.

Each test works on correlations in units of their standard errors, ``z``. Fitting takes up some
chance correlation, so false alarms are rarer than the sum of the tests' levels: about 5% in all.
"""

from collections.abc import Iterator

import numpy as np

from inference.fitting.estimate import LAGS, Residuals
from inference.fitting.result import Fit
from inference.fitting.steps import Steps
from inference.showing.remarks import Doubt, Remark
from inference.stats.least_squares import regression_residuals
from inference.stream import Array

DELAYS = (2, 3)  # rows; the equations already hold the abundances of one row earlier
# The level of each test for a delay: in many pairs, in every species alike, or in one pair.
MANY_PAIRS, EVERY_SPECIES, ONE_PAIR = 0.04, 0.03, 0.02
# Many fitted terms leave slight correlations, which the first two tests would add up. So they also
# need this mean z², and this mean correlation. With few species their levels ask for more anyway.
LEAST_SQUARE, LEAST_MEAN = 1.3, 0.07
LJUNG_BOX = 0.01
MATERIAL = 0.15  # a correlation that explains 2% of the variance
FEWEST_PAIRS = 10
ROWS_PER_LAG = 5
MOST_NAMED = 3


def autocorrelated_residuals(fit: Fit, _: list[Steps]) -> Iterator[Remark]:
    """Residuals that the past predicts: earlier abundances of any species, or their own values."""
    if not (states := fit.estimate.states):
        return
    model, residuals = fit.model, states.residuals
    names = model.species
    cases = _delays(residuals, names, model.form.logarithmic) or _ljung_box(residuals, names)
    if cases:
        season = "" if model.season else "--season, "
        covariates = "more --covariates" if model.covariates else "--covariates"
        yield Doubt(
            "autocorrelated",
            f"The one-step residuals are autocorrelated: {'; '.join(cases)}. The equations lack "
            "something with a memory, such as a delay, a season or an uncounted species, so the "
            f"terms may be biased and their intervals too narrow. Try {season}{covariates} or a "
            "fit of another form.",
        )


def _delays(residuals: Residuals, names: tuple[str, ...], logarithmic: bool) -> list[str]:
    """Tests of the partial correlations with earlier abundances, as Breusch and Godfrey's is."""
    from scipy.special import chdtrc

    r, dof = np.swapaxes(
        [_partial_correlations(residuals, delay, logarithmic) for delay in DELAYS], 0, 1
    )
    if not dof[0].any():
        return []
    z, tests = np.arctanh(r) * np.sqrt(dof), dof > 0
    pairs, squares, species = tests[0].sum(), np.square(z[0]).sum(), max(tests[0].trace(), 1)
    alike = abs(r[0].trace()) > LEAST_MEAN * species
    delayed = (
        (squares > LEAST_SQUARE * pairs and chdtrc(pairs, squares) < MANY_PAIRS)
        or (alike and chdtrc(1, z[0].trace() ** 2 / species) < EVERY_SPECIES)
        or chdtrc(1, np.square(z).max()) * tests.sum() < ONE_PAIR
    )
    return [
        f"those of {names[i]} follow {names[j]} from {DELAYS[k]} rows earlier ({r[k, i, j]:+.2f})"
        for k, i, j in (_strongest(r, dof) if delayed else ())
    ]


def _partial_correlations(
    residuals: Residuals, delay: int, logarithmic: bool
) -> tuple[Array, Array]:
    """Of each species' residuals with each one's log abundance ``delay`` rows earlier.

    The abundances of one row earlier are held fixed. With the correlations go their degrees of
    freedom, which are 0 where there is no test; both are ``(species, species)``.
    """
    logs = residuals.filtered - residuals.filtered.max(axis=0)
    r, dof = np.zeros((2, logs.shape[1], logs.shape[1]))
    later = residuals.rows_after(delay)
    for index, values in enumerate(residuals.values.T):
        rows = later[~np.isnan(values[later])]
        if (residual_dof := len(rows) - logs.shape[1] - 3) < FEWEST_PAIRS:
            continue
        last = logs[rows - 1] if logarithmic else np.exp(logs[rows - 1])
        both = np.column_stack([values[rows], logs[rows - delay]])
        both = regression_residuals(np.column_stack([np.ones(len(rows)), last]), both)
        sizes = np.linalg.norm(both, axis=0)
        varies = (sizes[1:] > 1e-6) & (sizes[0] > 1e-6)
        r[index, varies] = (both[:, 0] @ both[:, 1:])[varies] / (sizes[0] * sizes[1:][varies])
        dof[index, varies] = residual_dof
    return r.clip(-0.999, 0.999), dof


def _ljung_box(residuals: Residuals, names: tuple[str, ...]) -> list[str]:
    """Each species' own autocorrelations together, with Bonferroni's rule over the species."""
    from scipy.special import chdtrc

    r, pairs = residuals.autocorrelations()
    known = (~np.isnan(residuals.values)).sum(axis=0)
    tested = (pairs >= FEWEST_PAIRS) & (ROWS_PER_LAG * np.arange(1, LAGS + 1)[:, None] <= known)
    chances = chdtrc(np.maximum(tested.sum(axis=0) - 1, 1), (tested * pairs * r**2).sum(axis=0))
    r = r * tested * (chances * len(names) < LJUNG_BOX)
    return [
        f"{r[lag, i]:+.2f} in {names[i]} at {lag + 1} {'rows' if lag else 'row'} apart"
        for lag, i in _strongest(r, pairs)
    ]


def _strongest(r: Array, pairs: Array) -> list[list[int]]:
    """The places of the clearest correlations that are material."""
    z, material = np.abs(r) * np.sqrt(pairs), np.abs(r) > MATERIAL
    named = material & (z > 0.7 * z[material].max(initial=0))
    return np.argwhere(named)[np.argsort(-z[named])[:MOST_NAMED]].tolist()
