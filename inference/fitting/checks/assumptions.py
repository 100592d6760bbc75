"""What the user told a fit, against what the data show."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inference.fitting.regressions import growth_equations
from inference.fitting.result import Fit
from inference.fitting.steps import Steps, prepared
from inference.priors import Priors
from inference.series.gaps import LONG_GAP, YEAR, usual_interval
from inference.series.seasons import season_warnings
from inference.showing.remarks import Doubt, Remark, uncoded
from inference.stats.intervals import critical_value, standard_errors
from inference.stats.least_squares import Regression
from inference.words import counted

PRIOR_LEVEL = 0.999  # of the interval that must lie outside a prior's bounds; there are many terms
PRIOR_COST = 0.1  # of the error of "no change" that the term would explain
PRIOR_GAIN = 5.4  # in log likelihood; what chance gives one term at that level
NEAR_YEAR = 0.1  # how far a year's worth of samples may be from a year, as 48 weeks are
DOMINANT = 0.5  # of a species' squared slopes
MOST_NAMED = 6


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
            f"zero. They favour the opposite: without it, {', '.join(found[:MOST_NAMED])}. Check "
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
    model, bounded = fit.model, fit.estimate.log_likelihood
    held = model.free & (fit.estimate.terms == 0)
    held[:, model.columns("handling", "immigration")] = False
    if bounded is None or not (model.priors and held.any()):
        return []
    unsigned = replace(model, priors=Priors(forbidden=model.priors.forbidden), feeding=())
    estimate = fit.estimator.estimate(prepared(fit.stream, model), unsigned)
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
        yield from uncoded(season_warnings(stream, period))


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
                "The steps are too uneven for this method: the fit is dominated by "
                f"{counted(short.sum(), 'very short one')}, down to {steps.durations.min():.2g} "
                f"against a median of {np.median(steps.durations):.2g}. Use --method log, which "
                "weighs each step by its length.",
            )
            return
