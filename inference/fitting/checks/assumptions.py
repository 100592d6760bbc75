"""What a fit was told, and what its equations assume, against what the data show."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from inference.fitting.estimate import LAGS, Residuals
from inference.fitting.regressions import growth_equations
from inference.fitting.result import Fit
from inference.fitting.steps import Steps
from inference.priors import Priors
from inference.series.calendar import calendar_unit
from inference.series.gaps import LONG_GAP, YEAR, usual_interval
from inference.series.seasons import season_warnings
from inference.showing.remarks import Doubt, Remark
from inference.stats.intervals import critical_value, standard_errors
from inference.stats.least_squares import Regression, coefficients, regression_residuals
from inference.stream import Array
from inference.words import counted, listed

PRIOR_LEVEL = 0.999  # of the interval that must lie outside a prior's bounds; there are many terms
PRIOR_COST = 0.1  # of the error of "no change" that the term would explain
PRIOR_GAIN = 5.4  # in log likelihood; what chance gives one term at that level
NEAR_YEAR = 0.1  # how far a year's worth of samples may be from a year, as 48 weeks are
DOMINANT = 0.5  # of a species' squared slopes

# The chance of a warning where each count is independent of the last; shared among the species.
SIGNIFICANCE = 0.01
NEARLY_REAL = 0.5  # the most that an eigenvalue's imaginary part may be of its real part
STEPS_PER_TERM = 3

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
MOST_CASES = 3
EXPLAINED = 0.01  # a fit error below which a pattern is that of rounding, and moves no term
POOR = 1.1  # a fit error that the right model of a random walk stays under
SHORTEST_SEASON = 4  # rows


def contradicted_priors(fit: Fit, each: list[Steps]) -> Iterator[Remark]:
    """The terms that the priors hold at zero although the data put them clearly elsewhere."""
    found = []
    for index, column, value in _by_regression(fit, each) or _by_likelihood(fit):
        source = fit.model.labels[column][1]
        term = f"the effect of {source} on" if source else "the growth of"
        found.append(f"{term} {fit.model.species[index]} is {value:+.3g}")
    if found:
        yield Doubt(
            "contradicted-priors",
            "The data contradict the prior knowledge, which was obeyed and holds some terms at "
            f"zero. They favour the opposite: without it, {listed(found)}. Check "
            "the order of the names: a link is RESOURCE,CONSUMER.",
        )


def _by_regression(fit: Fit, each: list[Steps]) -> list[tuple[int, int, float]]:
    """The row, the column and the unbounded value of each."""
    model = fit.model
    unbound = replace(model, priors=Priors())
    lower, upper = model.bounds
    bounded = unbound.free & ((lower > unbound.bounds[0]) | (upper < unbound.bounds[1]))
    found: list[tuple[int, int, float]] = []
    for index in np.flatnonzero(bounded.any(axis=1)).tolist():
        columns = np.flatnonzero(unbound.free[index])
        usable, equations = growth_equations(each[index], unbound, index)
        if usable.sum() <= len(columns) + 1 or (influence := equations.influence()) is None:
            continue
        centre, (error, dof) = influence[0], standard_errors(influence[1])
        beyond = np.abs(centre - centre.clip(lower[index, columns], upper[index, columns]))
        clear = bounded[index, columns] & (beyond > critical_value(PRIOR_LEVEL, dof) * error)
        # An optimiser may stop just short of a bound.
        clear &= np.abs(fit.estimate.terms[index, columns]) < beyond / 100
        problem, every = Regression(equations.design, equations.response), columns >= 0
        best = problem.solve(every)
        held = problem.solve(
            model.free[index, columns], (lower[index, columns], upper[index, columns])
        )
        if best is None or held is None:
            continue
        cost = problem.squared_error(held) - problem.squared_error(best)
        if cost > PRIOR_COST * equations.response @ equations.response:
            found += [(index, *term) for term in zip(columns[clear], centre[clear], strict=True)]
    return found


def _by_likelihood(fit: Fit) -> list[tuple[int, int, float]]:
    """The same from a state-space fit without the signs, which sees through counting errors."""
    model, bounded = fit.model, fit.log_likelihood
    held = model.free & (fit.estimate.terms == 0)
    held[:, model.columns("handling", "immigration")] = False
    if bounded is None or not (model.priors and held.any()):
        return []
    unsigned = replace(model, priors=Priors(forbidden=model.priors.forbidden), feeding=())
    estimate = fit.estimator.estimate(fit.stream, unsigned)
    if estimate.log_likelihood is None or estimate.log_likelihood - bounded < PRIOR_GAIN:
        return []
    errors = replace(fit, model=unsigned, estimate=estimate).uncertainty
    beyond = np.abs(errors.centre - errors.centre.clip(*model.bounds))
    clear = np.argwhere(held & (beyond > errors.half_width(PRIOR_LEVEL)))
    return [(row, column, estimate.terms[row, column]) for row, column in clear]


def season_in_samples(fit: Fit, _: list[Steps]) -> Iterator[Remark]:
    """A period that seems to be in another unit than the time column."""
    stream, period = fit.stream, fit.model.season
    if period is None:
        return
    step = usual_interval(stream)
    if abs(period * step / YEAR - 1) < NEAR_YEAR < abs(period / YEAR - 1) and period % 1 == 0:
        yield Doubt(
            "season-unit",
            f"The season of {period:g} looks like the samples in a year, but a period is in the "
            f"unit of time. If that is days, a year is --season {YEAR}.",
        )
    else:
        yield from season_warnings(stream, period)


def uneven_steps(fit: Fit, each: list[Steps]) -> Iterator[Remark]:
    """Slopes over very short steps are mostly noise, and ``difference`` weighs them like any."""
    if fit.estimator.name != "difference":
        return
    for index, steps in enumerate(each):
        squares = np.square(steps.change(index) / steps.durations)
        short = steps.durations < np.median(steps.durations) / LONG_GAP
        errors = fit.estimate.squared_errors[index] / max(squares.sum(), np.finfo(float).tiny)
        if errors > DOMINANT and squares[short].sum() > DOMINANT * squares.sum():
            yield Doubt(
                "uneven-steps",
                "The steps are too uneven for the difference method: its fit is dominated by "
                f"{counted(short.sum(), 'very short one')}, down to {steps.durations.min():.2g} "
                f"against a median of {np.median(steps.durations):.2g}.",
            )
            return


def discrete_generations(fit: Fit, each: list[Steps]) -> Iterator[Remark]:
    """Populations that overshoot from one sample to the next, as only discrete generations can.

    Equations in continuous time cannot carry a population from above its equilibrium to below it
    and back on its own account. In Ricker's map that is a real, negative eigenvalue. A cycle that
    is sampled too seldom alternates too, but its eigenvalues are complex.
    """
    model = fit.model
    if model.form.discrete:
        return
    count, overshooting = len(each), []
    jacobian = np.eye(count)
    for index, steps in enumerate(each):
        present = steps.present(index)
        design = steps.per_capita(steps.before)[present]
        if len(design) <= STEPS_PER_TERM * design.shape[1]:
            continue
        change = steps.log_change(index, present)
        effects = coefficients(design, change) * design.mean(axis=0)
        jacobian[index] += effects[1 : 1 + count]
        # Species that overshoot together are collinear, so each is tested on its own abundance.
        if _overshoots(steps.before[present, index], change, 1 - SIGNIFICANCE / count):
            overshooting.append(model.species[index])
    roots = np.linalg.eigvals(jacobian) if overshooting else np.zeros(0)
    if (np.abs(roots.imag) < -NEARLY_REAL * roots.real).any():
        yield Doubt(
            "discrete-generations",
            f"The counts of {', '.join(overshooting)} overshoot and turn back at every step, as "
            "discrete generations do. No equations in continuous time can do that, so these terms "
            "may even have the wrong signs. If each sample is a new generation, use --form "
            "ricker; if they were diluted, use --cut.",
        )


def _overshoots(start: Array, change: Array, level: float) -> bool:
    """Whether a start 1% above the mean is clearly followed by a fall of more than 1%."""
    excess, residual_dof = start / start.mean() - 1, len(start) - 2
    if not (spread := excess @ excess):
        return False
    slope = excess @ change / spread
    error = np.sqrt(
        np.square(change - change.mean() - slope * excess).sum() / residual_dof / spread
    )
    return bool(slope + critical_value(level, residual_dof) * error < -1)


def worse_than_no_change(fit: Fit) -> Iterator[Remark]:
    """A state-space fit whose predictions lose to the last count, in most of the species."""
    poor = fit.fit_error > POOR
    if fit.estimate.states and poor.mean() > 0.5:
        yield Doubt(
            "poor-fit",
            f"The equations predict the next count of {listed(compress(fit.species, poor))} worse "
            "than “no change” does, so even a term whose interval excludes zero is doubtful.",
        )


def autocorrelated_residuals(fit: Fit) -> Iterator[Remark]:
    """Residuals that the past predicts: earlier abundances of any species, or their own values.

    Each test works on correlations in units of their standard errors, ``z``. Fitting takes up some
    chance correlation, so false alarms are rarer than the sum of the tests' levels: about 5%.
    """
    if not (states := fit.estimate.states):
        return
    residuals, names = states.residuals, fit.species
    residuals = replace(
        residuals, values=np.where(fit.fit_error < EXPLAINED, np.nan, residuals.values)
    )
    cases = _delays(residuals, names, fit.form.logarithmic)
    lags = [] if cases else _ljung_box(residuals)
    cases += [f"{r:+.2f} in {names[i]} at {counted(lag, 'row')} apart" for lag, i, r in lags]
    if not cases:
        return
    advice = "If you measured a condition that may be the cause, add it with --covariates."
    # Times that have a unit were searched for a season already.
    rows = next((lag for lag, _, r in lags if r > 0 and lag >= SHORTEST_SEASON), 0)
    if rows and not (fit.model.season or calendar_unit(fit.stream)):
        advice = f"If {rows} rows make a year or a day, give --season {rows * fit.step:g}."
    yield Doubt(
        "autocorrelated",
        "The intervals may be too narrow and the terms biased, because the model lacks something "
        "with a memory, such as a delay or an uncounted species. Its residuals (what it fails to "
        f"predict) are autocorrelated: {'; '.join(cases)}. {advice}",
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


def _ljung_box(residuals: Residuals) -> list[tuple[int, int, float]]:
    """The lag, species and size of the clearest own autocorrelations, with Bonferroni's rule."""
    from scipy.special import chdtrc

    r, pairs = residuals.autocorrelations()
    known = (~np.isnan(residuals.values)).sum(axis=0)
    tested = (pairs >= FEWEST_PAIRS) & (ROWS_PER_LAG * np.arange(1, LAGS + 1)[:, None] <= known)
    chances = chdtrc(np.maximum(tested.sum(axis=0) - 1, 1), (tested * pairs * r**2).sum(axis=0))
    r = r * tested * (chances * len(known) < LJUNG_BOX)
    return [(lag + 1, index, r[lag, index]) for lag, index in _strongest(r, pairs)]


def _strongest(r: Array, pairs: Array) -> list[list[int]]:
    """The places of the clearest correlations that are material."""
    z, material = np.abs(r) * np.sqrt(pairs), np.abs(r) > MATERIAL
    named = material & (z > 0.7 * z[material].max(initial=0))
    return np.argwhere(named)[np.argsort(-z[named])[:MOST_CASES]].tolist()
