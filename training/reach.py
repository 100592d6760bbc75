"""How many usual errors an interval of the meals must reach, to hold the truth 95 times in 100."""

from collections.abc import Mapping, Sequence

import numpy as np

from inference.discovery.apportioning import (
    DEATHS_ERROR,
    DIET_ERROR,
    HARMLESS,
    MARGINS,
    WEIGHT,
    apportion,
    shares_of,
    stretched,
    usual_error,
)
from inference.discovery.networks import Networks
from inference.discovery.statistics import Statistics
from inference.discovery.verdicts import PRESENT
from training.examples import Example

LEVEL = 0.95


def reach(arrays: Mapping[str, np.ndarray], held_out: Sequence[Example]) -> np.ndarray:
    """For shares of deaths, and of diets, on the true links that would be called."""
    networks = Networks({name: array.astype(float) for name, array in arrays.items()})
    errors: tuple[list[float], list[float]] = [], []
    for example in held_out:
        assert example.deaths is not None
        (chances,), (outputs,) = networks.outputs(
            Statistics(example.pairs[None], example.species[None])
        )
        totals = example.deaths.sum(axis=0, keepdims=True)
        called = example.eats & (chances >= PRESENT) & (totals > 0) & (outputs[..., HARMLESS] < 0)
        shares = apportion(chances, outputs[..., WEIGHT], totals)[1:]
        for found, share, truth, margin, at in zip(
            errors,
            shares,
            shares_of(example.deaths),
            MARGINS,
            (DEATHS_ERROR, DIET_ERROR),
            strict=True,
        ):
            error = np.abs(stretched(share, margin) - stretched(truth, margin))
            found.extend((error / usual_error(outputs[..., at]))[called])
    return np.quantile(errors, LEVEL, axis=1)
