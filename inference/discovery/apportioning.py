"""From the networks' outputs to shares of deaths and of diets. The row is the consumer.

A resource's counted deaths are shared among its possible consumers, each in proportion to a learnt
weight times the probability of its link, and other causes, which have the diagonal. Like
`networks.forward`, this uses only what NumPy and PyTorch share, so that training runs it too.
"""

from types import ModuleType
from typing import Any

import numpy as np

# The outputs for a pair: its log weight; the logs of the usual errors of its shares of the deaths
# and of the diet, as `stretched`; and the log odds that the consumer feeds without killing.
WEIGHT, DEATHS_ERROR, DIET_ERROR, HARMLESS = OUTPUTS = range(4)
# Lets an interval reach a share of 0 or 1: of deaths, and of a diet.
MARGINS = 0.002, 0.02


def apportion(chances: Any, weights: Any, deaths: Any, xp: ModuleType = np) -> tuple[Any, Any, Any]:
    """Each pair's expected share of the deaths; and if it is a link, of the deaths and the diet.

    Args:
        chances: The probability of each link, ``(…, species, species)``.
        weights: The output `WEIGHT`.
        deaths: Each species' total, ``(…, 1, species)``; zero if they are not counted.
        xp: ``numpy`` or ``torch``.
    """
    own = xp.eye(weights.shape[-1], dtype=weights.dtype)
    weights = xp.exp(weights.clip(-15, 15))
    chances = chances * (1 - own) + own
    total = (chances * weights).sum(axis=-2, keepdims=True)
    expected, linked = chances * weights / total, weights / (total + (1 - chances) * weights)
    meals = expected * deaths * (1 - own)
    others = (meals.sum(axis=-1, keepdims=True) - meals).clip(min=0)
    return expected, linked, linked * deaths / (linked * deaths + others + 1e-9)


def shares_of(deaths: Any, xp: ModuleType = np) -> tuple[Any, Any]:
    """Of each resource's deaths and of each consumer's diet, from the deaths by their causes."""
    meals = deaths * (1 - xp.eye(deaths.shape[-1], dtype=deaths.dtype))
    return tuple(
        each / (each.sum(axis=axis, keepdims=True) + 1e-9)
        for each, axis in ((deaths, -2), (meals, -1))
    )


def usual_error(output: Any, xp: ModuleType = np) -> Any:
    """The mean error of a `stretched` share. No simulation earns less than 0.03."""
    return xp.exp(output.clip(-5, 5)) + 0.03


def stretched(shares: Any, margin: float, xp: ModuleType = np) -> Any:
    """Their log odds, but finite at 0 and 1. Errors are about even on this scale."""
    return xp.log((shares + margin) / (1 - shares + margin))


def unstretched(values: Any, margin: float) -> Any:
    """The shares again."""
    return (0.5 + (0.5 + margin) * np.tanh(values / 2)).clip(0, 1)
