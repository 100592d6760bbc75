"""First guesses for the search."""

from dataclasses import replace

import numpy as np

from inference.fitting.forms import Form
from inference.fitting.model import Model
from inference.fitting.state_space.grid import Layout, Scales
from inference.fitting.state_space.posterior import WIDE, Posterior
from inference.fitting.state_space.search import Optimum, search
from inference.sampling import interpolated
from inference.stream import Array, Stream

CLEAR_LINK = 2.0  # standard errors of a pair's two terms together
FIRST_ERROR = np.log(0.5)  # each error starts at half of a species' usual change


def best_optimum(stream: Stream, model: Model, known_error: Array, rounds: int) -> Optimum:
    """Search from the most promising first guess. Holling's form starts from the GLV's optimum."""
    layout = Layout(replace(model, feeding=()), Scales.of(stream))
    posterior = Posterior(stream, layout, known_error)
    guesses = [regression(posterior), unlinked(posterior)]
    values = [posterior.objective(each.point, each.precisions)[0] for each in guesses]
    best = search(replace(guesses[np.nanargmin(values)], shrinkage=WIDE / len(model.species)), rounds)
    return search(saturating(best), rounds) if model.form is Form.HOLLING else best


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
