"""First guesses for the search."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inference.fitting.forms import Form
from inference.fitting.model import Model
from inference.fitting.state_space.grid import Layout, Scales
from inference.fitting.state_space.posterior import WIDE, Posterior
from inference.fitting.state_space.search import (
    MOST_SUBSTEPS,
    Optimum,
    descend,
    most_substeps,
    search,
)
from inference.sampling import interpolated
from inference.stream import Array, Stream

RIVAL = 3.0  # in log evidence: an optimum at least a twentieth as likely as the best
FLEETING = 0.15  # a correlation between consecutive samples that four samples a cycle stay under
TURNS = (-2.9, -1.9, 1.9, 2.9)  # radians from one sample to the next; past π none can be told
DAMPING = 0.4  # e-foldings from one sample to the next
FAST_SUBSTEPS = 5
TRIAL = 25  # steps of the search in which a fast cycle must show promise
TRIALS_KEPT = 2
CLEAR_LINK = 2.0  # standard errors of a pair's two terms together
FIRST_ERROR = np.log(0.5)  # each error starts at half of a species' usual change


def optima(stream: Stream, model: Model, known_error: Array, rounds: int) -> list[Optimum]:
    """The best optimum, then any other that the data find nearly as likely.

    Holling's form starts from the best GLV.
    """
    layout = Layout(replace(model, feeding=()), Scales.of(stream))
    posterior = Posterior(stream, layout, known_error)
    guesses = [regression(posterior), unlinked(posterior)]
    values = [posterior.objective(each.point, each.precisions)[0] for each in guesses]
    guess = replace(guesses[np.nanargmin(values)], shrinkage=WIDE / len(model.species))
    found = [search(guess, rounds)]
    trials = sorted((descend(each, TRIAL) for each in fast_cycles(guess)), key=lambda at: at.value)
    found += [search(each, rounds) for each in trials[:TRIALS_KEPT]]
    found.sort(key=lambda each: -each.evidence)
    if model.form is Form.HOLLING:
        return [search(saturating(found[0]), rounds)]
    return [each for each in found if each.evidence >= found[0].evidence - RIVAL]


def fast_cycles(guess: Optimum) -> Iterator[Optimum]:
    """The guess with a cycle of two or three samples, turning either way, if the counts hint at one.

    Regression cannot see such a cycle. The hint is a mixture of species whose logs do not persist
    from one sample to the next. The cycle is put in the plane of the two that persist least.
    """
    stream, layout = guess.posterior.stream, guess.posterior.layout
    model, scales = layout.model, layout.scales
    if not guess.posterior.between.any() or most_substeps(layout) < MOST_SUBSTEPS:
        return
    logs = np.nan_to_num(scales.logs(stream.abundances) - scales.centre)
    variances, axes = np.linalg.eigh(logs.T @ logs + np.diag(scales.spread**2))
    whitened = logs @ axes / np.sqrt(variances)
    lagged = whitened[1:].T @ whitened[:-1]
    persistence, mixtures = np.linalg.eigh((lagged + lagged.T) / 2)
    if persistence[0] > FLEETING:
        return
    into, out_of = (
        mixtures[:, :2].T / np.sqrt(variances) @ axes.T,
        axes * np.sqrt(variances) @ mixtures[:, :2],
    )
    rest, effects = np.eye(len(axes)) - out_of @ into, model.columns("interaction")
    means = np.exp(scales.centre + scales.spread**2 / 4)
    slow = rest @ (guess.parameters.terms[:, effects] * means) @ rest
    posterior = Posterior(
        stream, replace(layout, substeps=FAST_SUBSTEPS), guess.posterior.known_error
    )
    for turn in TURNS:
        terms = np.zeros_like(guess.parameters.terms)
        jacobian = (
            slow + out_of @ np.array([[-DAMPING, -turn], [turn, -DAMPING]]) @ into / scales.step
        )
        terms[:, effects] = jacobian / means
        terms = np.clip(terms, *model.bounds)
        terms[:, 0] = -terms[:, effects] @ means
        point = posterior.point(replace(guess.parameters, terms=terms))
        yield Optimum(
            posterior,
            np.where(np.arange(len(point)) < len(posterior.owners), point, FIRST_ERROR - 0.5),
            WIDE / 2,
        )


def regression(posterior: Posterior) -> Optimum:
    """From a ridge regression of the changes between samples. Only here are gaps filled in."""
    stream, layout, grid = posterior.stream, posterior.layout, posterior.filter.grid
    logs = interpolated(stream, layout.scales.logs(stream.abundances))
    logs = np.where(np.isnan(logs), layout.scales.centre, logs)
    after = np.flatnonzero(grid.counts.length[grid.places])
    lengths = np.diff(grid.counts.length.cumsum()[grid.places])[after - 1]
    changes = logs[after] - logs[after - 1]
    sources = logs[after - 1] + (0 if layout.model.form.discrete else changes / 2)
    design = posterior.design(sources, grid.drivers[grid.places[after]]) * lengths[:, None]
    present = grid.counts.present[grid.places[after - 1]]
    point = np.full(len(posterior.between), FIRST_ERROR)
    for index, jump in enumerate(layout.scales.jump):
        own = np.flatnonzero(posterior.owners == index)
        scaled = design[:, own] * present[:, index, None] / jump
        normal = scaled.T @ scaled + np.eye(len(own))
        point[own] = np.linalg.solve(normal, scaled.T @ changes[:, index] / jump)
    return Optimum(posterior, np.clip(point, *posterior.bounds))


def unlinked(posterior: Posterior) -> Optimum:
    """No term at all: random walks, which the filter can always follow."""
    is_term = np.arange(len(posterior.between)) < len(posterior.owners)
    return Optimum(posterior, np.where(is_term, 0.0, FIRST_ERROR))


def saturating(linear: Optimum) -> Optimum:
    """Holling's form from a fit without handling times, whose signs say who eats whom."""
    posterior, parameters = linear.posterior, linear.parameters
    model = posterior.layout.model
    effects = model.columns("interaction")
    errors = np.sqrt(np.square(posterior.term_changes(linear.root.T)).sum(axis=0))[:, effects]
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
        intake[consumer] += attack * np.exp(posterior.layout.scales.centre[resource])
    layout = replace(posterior.layout, model=model, handling=1 / np.where(intake > 0, intake, 1))
    holling = Posterior(posterior.stream, layout, posterior.known_error)
    return Optimum(holling, holling.point(parameters), linear.shrinkage)
