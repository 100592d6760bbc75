"""First guesses for the search, and the choice among the optima that they lead to."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from inference.fitting.model import Form
from inference.fitting.state_space.posterior import WIDE, Posterior
from inference.fitting.state_space.search import (
    MOST_SUBSTEPS,
    TURN,
    Optimum,
    descend,
    most_substeps,
    pace,
    search,
)
from inference.progress import part
from inference.series.abundances import interpolated, removal_offsets
from inference.stream import Array

RIVAL = 5.0  # in the approximate log marginal likelihood: an optimum that cannot be ruled out
FAST = 1.5  # radians or e-foldings between samples; a fit that misses a cycle forgets faster
FLEETING = 0.15  # a correlation between consecutive samples that four samples a cycle stay under
PAIRED = 0.25  # the least share of steps with a count at both ends for that to be measured
TURNS = 1.9, 2.9  # radians from one sample to the next; past π one cycle passes for another
DAMPING = 0.4  # e-foldings from one sample to the next
TRIAL = 25  # steps of the search in which a fast cycle must come near the first optimum
NEAR = 20.0  # in log posterior; it allows for the trial's wider prior
CLEAR_LINK = 2.0  # standard errors of a pair's two terms together
FIRST_ERROR = np.log(0.5)  # each error starts at half of a species' usual change


def optima(
    posterior: Posterior, rounds: int, before: Sequence[Optimum] = (), *, afresh: bool = False
) -> list[Optimum]:
    """The best optimum, then any other that the data find nearly as likely.

    Holling's form comes without feeding links, and starts from the best GLV.

    Args:
        posterior: What to minimise.
        rounds: Of each search.
        before: The optima for nearly the same model and counts. The search starts from their best,
            unless a first guess is better. If that had no rival, fast cycles are not tried again.
        afresh: Whether to search from both, and keep the better end.
    """
    holling = posterior.rules.model.form is Form.HOLLING
    starts = [_first_guess(posterior, before)]
    if before:
        starts = sorted([*starts, before[0]], key=_height)
    guess = starts[0]
    with part(0, 0.5 if holling else 1):
        ends = [search(each, rounds) for each in (starts if afresh else [guess])]
    found = [min(ends, key=lambda end: end.value)]
    for direction in (-1, 1) if len(before) != 1 and _may_cycle_fast(found[0]) else ():
        trials = [descend(each, TRIAL) for each in fast_cycles(guess, direction)]
        if (best := min(trials, key=lambda at: at.value)).value < found[0].value + NEAR:
            found.append(search(best, rounds))
    found.sort(key=lambda each: -each.log_marginal_likelihood)
    if holling:
        with part(0.5, 1):
            return [search(saturating(found[0]), rounds)]
    least, value = found[0].log_marginal_likelihood - RIVAL, found[0].value
    return [each for each in found if each.log_marginal_likelihood >= least or each.value < value]


def _first_guess(posterior: Posterior, before: Sequence[Optimum]) -> Optimum:
    """The better of `regression` and `unlinked`, with any earlier loadings and shrinkage."""
    points, places = [regression(posterior), unlinked(posterior)], posterior.loading_places
    # In a larger community each effect is expected to be smaller. With few rows they must be.
    width = (1 if posterior.overparameterised else WIDE) / len(posterior.observations)
    if before:
        width = before[0].shrinkage
        for point in points:
            point[places] = before[0].point[places]
    width = width if posterior.rules.shrunk else WIDE
    return min((Optimum(posterior, point, width, guessed=True) for point in points), key=_height)


def _height(start: Optimum) -> float:
    """The objective under a wide prior; infinite where the filter fails."""
    value = start.posterior.objective(start.point, start.posterior.precisions(WIDE))[0]
    return math.inf if math.isnan(value) else value


def _may_cycle_fast(first: Optimum) -> bool:
    """Whether some mixture of species alternates, or both counts and fit soon forget it."""
    stream, rules = first.posterior.stream, first.posterior.rules
    if not first.posterior.between.any() or most_substeps(rules) < MOST_SUBSTEPS:
        return False
    # Where a species is seldom counted twice running, it only seems not to persist.
    if (~np.isnan(np.diff(stream.abundances, axis=0))).mean(axis=0).min() < PAIRED:
        return False
    least = _persistence(first.posterior)[0][0]
    return least < -2 / math.sqrt(len(stream)) or (least < FLEETING and pace(first) > FAST)


def fast_cycles(guess: Optimum, direction: int) -> Iterator[Optimum]:
    """The guess with a cycle of two or three samples, in the two mixtures that persist least.

    Regression cannot see such a cycle, nor which way it turns.
    """
    stream, rules = guess.posterior.stream, guess.posterior.rules
    model, scales = rules.model, rules.scales
    _, mixtures = _persistence(guess.posterior)
    into, out_of = mixtures[:2], np.linalg.inv(mixtures)[:, :2]
    others, effects = np.eye(len(mixtures)) - out_of @ into, model.columns("interaction")
    typical = np.exp(scales.centre)
    slow = others @ (guess.parameters.terms[:, effects] * typical) @ others
    finer = replace(rules, substeps=math.ceil(max(TURNS) / TURN))
    posterior = Posterior(stream, finer, guess.posterior.known_error)
    for turn in TURNS:
        cycle = np.array([[-DAMPING, -direction * turn], [direction * turn, -DAMPING]])
        terms = np.zeros_like(guess.parameters.terms)
        terms[:, effects] = (slow + out_of @ cycle @ into / scales.step) / typical
        terms = np.clip(terms, *model.bounds)
        terms[:, 0] = -terms[:, effects] @ typical
        # At this pace consecutive counts differ by far more than either error.
        process, counting = (
            guess.parameters.process_error / 2,
            guess.parameters.observation_error / 2,
        )
        yield Optimum(
            posterior,
            posterior.point(
                replace(
                    guess.parameters, terms=terms, process_error=process, observation_error=counting
                )
            ),
            WIDE / 2 if rules.shrunk else WIDE,
            guessed=True,
        )


def _persistence(posterior: Posterior) -> tuple[Array, Array]:
    """Rising correlations between consecutive samples, and the mixtures of logs that have them."""
    scales = posterior.rules.scales
    logs = np.nan_to_num(_levelled_logs(posterior) - scales.centre)
    lagged = logs[1:].T @ logs[:-1]
    correlations, mixtures = eigh(
        (lagged + lagged.T) / 2, logs.T @ logs + np.diag(scales.spread**2)
    )
    return correlations, mixtures.T


def regression(posterior: Posterior) -> Array:
    """From a ridge regression of the changes between samples. Only here are gaps filled in."""
    stream, rules, grid = posterior.stream, posterior.rules, posterior.filter.grid
    logs = interpolated(stream, _levelled_logs(posterior))
    logs = np.where(np.isnan(logs), rules.scales.centre, logs)
    after = np.flatnonzero(grid.data.length[grid.places])
    lengths = np.diff(grid.data.length.cumsum()[grid.places])[after - 1]
    changes = logs[after] - logs[after - 1]
    sources = logs[after - 1] + (0 if rules.model.form.discrete else changes / 2)
    changes -= removal_offsets(stream)[after]
    no_terms = np.zeros(rules.model.free.shape)
    design = posterior.design(no_terms, sources, grid.drivers[grid.places[after]])
    design *= lengths[:, None]
    present = grid.data.present[grid.places[after - 1]]
    point = unlinked(posterior)
    for index, jump in enumerate(rules.scales.jump):
        own = np.flatnonzero(posterior.owners == index)
        scaled = design[:, own] * present[:, index, None] / jump
        normal = scaled.T @ scaled + np.eye(len(own))
        point[own] = np.linalg.solve(normal, scaled.T @ changes[:, index] / jump)
    return np.clip(point, *posterior.bounds)


def unlinked(posterior: Posterior) -> Array:
    """No term at all: random walks, which the filter can always follow."""
    point = np.zeros(len(posterior.between))
    point[posterior.error_places] = FIRST_ERROR
    point[posterior.level_places] = posterior.level_values()
    return point


def _levelled_logs(posterior: Posterior) -> Array:
    """The log counts, roughly as they would be at the typical site."""
    logs, sites = posterior.rules.scales.logs(posterior.stream.abundances), posterior.rules.sites
    return logs - sites.rough[sites.rows] if sites else logs


def saturating(linear: Optimum) -> Optimum:
    """Holling's form from a fit without handling times, whose signs say who eats whom."""
    posterior, parameters = linear.posterior, linear.parameters
    model = posterior.rules.model
    effects = model.columns("interaction")
    errors = np.linalg.norm(posterior.term_changes(linear.root.T), axis=0)[:, effects]
    scores = parameters.terms[:, effects] / np.where(errors > 0, errors, np.inf)
    clear = (scores < 0) & (scores.T > 0) & (np.hypot(scores, scores.T) > CLEAR_LINK)
    required = [tuple(link) for link in model.priors.required]
    feeding = tuple(
        (resource, consumer)
        for i, resource in enumerate(model.species)
        for j, consumer in enumerate(model.species)
        if errors[i, j]
        and errors[j, i]
        and (clear[i, j] or (resource, consumer) in required)
        and model.priors.may_eat(resource, consumer)
    )
    model, intake = replace(model, feeding=feeding), np.zeros(len(errors))
    for resource, consumer in model.feeding_places:
        attack = np.hypot(parameters.terms[resource, effects[consumer]], errors[resource, consumer])
        intake[consumer] += attack * np.exp(posterior.rules.scales.centre[resource])
    rules = replace(posterior.rules, model=model, handling=1 / np.where(intake > 0, intake, 1))
    holling = Posterior(posterior.stream, rules, posterior.known_error)
    return Optimum(holling, holling.point(parameters), linear.shrinkage)
