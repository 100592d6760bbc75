"""The per-capita growth rates of every form; see `Form` and `ModelSpec` for the equations.

The inner loops of `simulation`, `trajectory` and `state_space.dynamics` keep their own copies for
speed, and the tests hold them to this one. Leading axes broadcast throughout.
"""

import numpy as np

from inference.fitting.model import ModelSpec
from inference.stream import Array

DIFFERENCE_STEP = 1e-5  # of a log abundance, for central differences


def rates(model: ModelSpec, terms: Array, logs: Array, drivers: Array) -> Array:
    """``g_i``, shape ``(species,)``. The arguments are those of `sources`."""
    return np.asarray((terms * sources(model, terms, logs, drivers)).sum(axis=-1))


def sources(model: ModelSpec, terms: Array, logs: Array, drivers: Array) -> Array:
    """What each term multiplies, shape ``(species, terms)``.

    Args:
        model: The form of the equations.
        terms: Shape ``(species, terms)``. They matter only where feeding saturates.
        logs: The log abundances, shape ``(species,)``.
        drivers: The covariates, then the season's waves.
    """
    leading = np.broadcast_shapes(terms.shape[:-2], logs.shape[:-1], drivers.shape[:-1])
    table = np.zeros((*leading, *model.free.shape))
    abundances, count = logs if model.form.logarithmic else np.exp(logs), len(model.species)
    table[..., 0] = 1
    table[..., 1 : 1 + count] = abundances[..., None, :]
    table[..., 1 + count : 1 + count + drivers.shape[-1]] = drivers[..., None, :]
    if model.immigration:
        table[..., -1] = np.exp(-logs)
    if model.feeding:
        (handling,), busy = model.columns("handling"), np.ones((*leading, count))
        for resource, consumer in model.feeding_places:
            intake = -terms[..., resource, 1 + consumer] * abundances[..., resource]
            busy[..., consumer] += terms[..., consumer, handling] * intake
        for resource, consumer in model.feeding_places:
            table[..., resource, 1 + consumer] /= busy[..., consumer]
            table[..., consumer, 1 + resource] /= busy[..., consumer]
    return table


def jacobian(model: ModelSpec, terms: Array, logs: Array, drivers: Array) -> Array:
    """``∂g_i / ∂ log x_j``, shape ``(species, species)``."""
    changes = [
        rates(model, terms, logs + shift, drivers) - rates(model, terms, logs - shift, drivers)
        for shift in DIFFERENCE_STEP * np.eye(len(model.species))
    ]
    return np.stack(changes, axis=-1) / (2 * DIFFERENCE_STEP)
