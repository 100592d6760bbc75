import numpy as np
import pytest

from inference.discovery.networks import forward

pytest.importorskip("torch", reason="training needs the train extra")

from training.examples import Example
from training.learning import TrainingSet, learn


def examples(count, rng):
    """The first statistic of a pair gives its link away."""
    for _ in range(count):
        eats = np.tril(rng.random((4, 4)) < 0.5, -1)
        pairs = rng.normal(size=(4, 4, 3))
        pairs[..., 0] += 6 * eats
        yield Example("toy", pairs, rng.normal(size=(4, 2)), eats)


def test_what_pytorch_learns_from_a_seed_numpy_applies():
    rng = np.random.default_rng(0)
    data = TrainingSet(list(examples(225, rng)))
    weights = learn(data, 15, 0.1, (0, 0))
    (fresh,) = examples(1, rng)
    pairs, species = (
        (getattr(fresh, name) - data.scaling[f"{name} centre"]) / data.scaling[f"{name} spread"]
        for name in ("pairs", "species")
    )
    odds = forward(weights, pairs[None], species[None])[0, ..., 0]
    assert odds[fresh.eats].min() > odds[~fresh.eats & ~np.eye(4, dtype=bool)].max()
    once, again = (learn(data, 1, 0.1, (0, 0)) for _ in range(2))
    assert all(np.array_equal(once[name], again[name]) for name in once)
