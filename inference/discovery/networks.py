"""The networks that turn statistics into the odds of each link, and how far to trust them.

Each keeps a vector for every ordered pair. A layer mixes that with the reverse pair, with the
other pairs of both species, and with the paths through third species, so the order of the species
cannot matter. The idea is amortised inference (Lorch et al. 2022).

`forward` uses only what NumPy and PyTorch share, so that training runs this very code.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from inference.discovery.statistics import MOST_TRAINED, Statistics
from inference.stream import Array

LAYERS = 3
WIDTH, HIDDEN, PATHS = 64, 96, 16

WEIGHTS = Path(__file__).with_name("weights.npz")
COMMUNITY_WEIGHTS = WEIGHTS.with_name("community_weights.npz")
# The mean number of foods of a species in training, the worlds without links included. For the
# community networks it grows with the web, as a share of the other species, up to a most.
FOODS, CONNECTANCE, MOST_FOODS = 0.6, 0.11, 2.8
# No simulation earns more certainty about a real community than this probability, or
# than these log odds against.
SUREST, UNLIKELIEST = 0.999, -9.0


def shapes(
    pair_statistics: int, species_statistics: int, further_outputs: int = 0
) -> dict[str, tuple[int, ...]]:
    """The shape of each array of weights."""
    layer = {
        "own": (WIDTH, HIDDEN),
        "reverse": (WIDTH, HIDDEN),
        "legs": (WIDTH, 2 * PATHS),
        "paths": (PATHS, HIDDEN),
        "species": (6 * WIDTH, WIDTH),
        "ends": (WIDTH, 2 * HIDDEN),
        "bias": (HIDDEN,),
        "out": (HIDDEN, WIDTH),
    }
    return {
        "own": (pair_statistics, HIDDEN),
        "reverse": (pair_statistics, HIDDEN),
        "species": (species_statistics + pair_statistics, WIDTH),
        "ends": (WIDTH, 2 * HIDDEN),
        "bias": (HIDDEN,),
        "out": (HIDDEN, WIDTH),
        **{f"{name}{depth}": shape for depth in range(LAYERS) for name, shape in layer.items()},
        "odds": (WIDTH, 2 + further_outputs),
    }


def forward(weights: Mapping[str, Any], pairs: Any, species: Any, xp: ModuleType = np) -> Any:
    """The log odds that the row eats the column, against neither eating the other.

    They are the first along the last axis. The community networks have `OUTPUTS` after them.

    Args:
        weights: Arrays of the `shapes`.
        pairs: Standardised statistics, ``(streams, species, species, statistics)``.
        species: Likewise, ``(streams, species, statistics)``.
        xp: ``numpy`` or ``torch``.
    """
    count = pairs.shape[1]
    apart = 1 - xp.eye(count, dtype=pairs.dtype)[:, :, None]

    def relu(values: Any) -> Any:
        return values.relu() if xp is not np else np.maximum(values, 0)

    def linear(values: Any, name: str) -> Any:
        # As one large product: NumPy would otherwise make a small one for each species.
        flat = values.reshape(-1, values.shape[-1]) @ weights[name]
        return flat.reshape(*values.shape[:-1], -1)

    def own(values: Any) -> Any:
        return values.diagonal(0, 1, 2).swapaxes(1, 2)

    def mixed(depth: int | str, state: Any, of_species: list[Any], paths: Any) -> Any:
        each = relu(linear(xp.concatenate(of_species, axis=2), f"species{depth}"))
        ends = linear(each, f"ends{depth}")
        total = linear(state, f"own{depth}") + linear(state, f"reverse{depth}").swapaxes(1, 2)
        total += ends[:, :, None, :HIDDEN] + weights[f"bias{depth}"]
        total += ends[:, None, :, HIDDEN:]
        return linear(relu(total if paths is None else total + paths), f"out{depth}")

    state = mixed("", pairs, [species, own(pairs)], None)
    for depth in range(LAYERS):
        others = state * apart
        rows, columns = others.sum(axis=2) / (count - 1), others.sum(axis=1) / (count - 1)
        everyone = xp.broadcast_to(rows.mean(axis=1, keepdims=True), rows.shape)
        context = [own(state), rows, columns, everyone, xp.amax(others, 1), xp.amax(others, 2)]
        legs = xp.moveaxis(xp.tanh(linear(others, f"legs{depth}")), 3, 1)
        paths = xp.moveaxis(legs[:, :PATHS] @ legs[:, PATHS:], 1, 3) / max(count**0.5, count / 5)
        state = state + mixed(depth, state, context, linear(paths, f"paths{depth}"))
    odds = linear(state, "odds")
    return xp.concatenate([odds[..., :1] + odds[..., 1:2].swapaxes(1, 2), odds[..., 2:]], axis=3)


def prior_probability(count: int, *, counted: bool = False) -> float:
    """The chance that one of ``count`` species eats another, before any data.

    It is that of the networks that judge them, with births and deaths ``counted`` or without.
    """
    many = min(max(CONNECTANCE * (count - 1), FOODS), MOST_FOODS)
    return (many if counted or count > MOST_TRAINED else FOODS) / max(count - 1, 2.5)


def prior_probabilities(count: int, *, counted: bool = False) -> Array:
    """The same for every ordered pair."""
    return prior_probability(count, counted=counted) * (1 - np.eye(count))


def from_odds(log_odds: Array) -> Array:
    """Probabilities from the log odds of "the row eats the column" against "neither eats"."""
    odds = np.exp(log_odds.clip(UNLIKELIEST, 100)) * (1 - np.eye(log_odds.shape[-1]))
    return SUREST * odds / (1 + odds + odds.mT)


def trusted(probabilities: Array, trust: Array) -> Array:
    """Each survey's probabilities, pulled back to the prior as far as its trust is below 1."""
    prior = prior_probabilities(probabilities.shape[-1])
    return prior + trust[:, None, None] * (probabilities - prior)


@dataclass(frozen=True, eq=False)
class Networks:
    """Several networks, and a map of the streams that they learnt from.

    Attributes:
        arrays: The networks' weights, stacked on a first axis; the ``centre`` and ``spread`` of the
            ``pairs``' and ``species``' statistics; and, for `novelty`, the ``cluster centres``,
            the ``cluster axes`` and the ``familiar`` limit. In place of those three, the community
            networks have the ``reach`` of 95% intervals, in usual errors: of deaths, and of diets.
    """

    arrays: Mapping[str, Array]

    def judge(self, statistics: Statistics) -> tuple[Array, Array]:
        """For each survey, the probability that the row eats the column, and the trust in it.

        Past the limit that nearly all streams in training keep to, the trust is below 1, and the
        probabilities have been mixed with the `prior_probability`.
        """
        species = self._standardised(statistics, "species")
        trust = np.minimum(1, self.arrays["familiar"] / self.novelty(species))
        return trusted(self.outputs(statistics)[0], trust), trust

    def outputs(self, statistics: Statistics) -> tuple[Array, Array]:
        """For each survey the probabilities, however unfamiliar it is, and any further outputs."""
        pairs, species = (self._standardised(statistics, name) for name in ("pairs", "species"))
        outputs = np.array([forward(each, pairs, species) for each in self._members])
        return from_odds(outputs[..., 0]).mean(axis=0), outputs[..., 1:].mean(axis=0)

    def novelty(self, species: Array) -> Array:
        """Each survey's mean squared Mahalanobis distance from the nearest cluster of training."""
        points = species.reshape(-1, species.shape[2])
        offsets = (points - self.arrays["cluster centres"][:, None]) @ self.arrays["cluster axes"]
        return np.square(offsets).mean(axis=2).min(axis=0).reshape(len(species), -1).mean(axis=1)

    def _standardised(self, statistics: Statistics, name: str) -> Array:
        centre, spread = self.arrays[f"{name} centre"], self.arrays[f"{name} spread"]
        return (getattr(statistics, name) - centre) / spread

    @cached_property
    def _members(self) -> list[dict[str, Array]]:
        members = range(len(self.arrays["odds"]))
        return [{name: self.arrays[name][each] for name in shapes(0, 0)} for each in members]


@cache
def load(path: Path = WEIGHTS) -> Networks:
    """The networks in a file; by default those that come with the package."""
    with np.load(path, allow_pickle=False) as arrays:
        return Networks({name: arrays[name].astype(float) for name in arrays})
