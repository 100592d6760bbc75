"""Random food webs from the niche model of Williams and Martinez (2000)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ibm.checks import real_number, whole_number
from ibm.web import MAX_SPECIES, FoodWeb

MAX_SEED = 2**64 - 1
_SHARES = ("min_plants", "min_primary_consumers", "min_top_predators")
_PLANT, _PRIMARY, _INTERMEDIATE, _TOP = range(4)
# These decide which web a seed gives, or whether it gives one.
_BATCH = 128  # candidates that are drawn at once
_REPAIRS = 30  # of one candidate
_ATTEMPTS = 40_000  # candidates and repairs; at the defaults a web takes about 600
_STEPS = 20_000  # of the walk that follows if all those fail
_LINKS_WITHIN = 0.03  # of those that the connectance asks for, give or take one


@dataclass(frozen=True)
class RandomWeb:
    """The settings of the niche model. The defaults are those of Lurgi and others (2016).

    Each species has a niche value, and eats all whose values lie in a range of its own. Webs are
    drawn until one is connected and has the least shares of the groups, rounded down. Where
    that is too rare, as in a large or dense web, one species is drawn again at a time until it
    holds, with a connectance within 3% of the one asked for.

    Attributes:
        species: How many species.
        connectance: The links over the square of the species, on average before webs are rejected.
        mutualism: The share of the primary consumers that are mutualists, rounded up. A seed gives
            the same links at every share, and a greater share keeps the mutualists of a smaller.
        seed: Fixes the web, whatever seed `draw` is given.
        min_plants: The least share of species that eat nothing.
        min_primary_consumers: The least share that eat plants alone.
        min_top_predators: The least share that eat an animal, and that no other species eats.

    Raises:
        ValueError: A setting is out of range, or the shares add up to more than all species.
    """

    species: int = 60
    connectance: float = 0.08
    mutualism: float = 0.0
    seed: int | None = None
    min_plants: float = 0.25
    min_primary_consumers: float = 0.25
    min_top_predators: float = 0.05

    def __post_init__(self) -> None:
        checked = {
            "species": whole_number("species", self.species, 2, MAX_SPECIES),
            "seed": None if self.seed is None else whole_number("seed", self.seed, 0, MAX_SEED),
            **{
                name: real_number(name, getattr(self, name), 0, 1)
                for name in ("connectance", "mutualism", *_SHARES)
            },
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if not 0 < self.connectance < 0.5:
            raise ValueError(f"connectance must be above 0 and below 0.5, not {self.connectance}")
        if (needed := sum(self._least())) > self.species:
            raise ValueError(f"{', '.join(_SHARES)} ask for {needed} of {self.species} species")

    def draw(self, seed: int | None = None) -> FoodWeb:
        """Draw a web. Its species are sp01, sp02 and so on, from plants up to top predators.

        Raises:
            ValueError: There is no seed, or no web is found that meets the settings.
        """
        seed = whole_number("seed", seed if self.seed is None else self.seed, 0, MAX_SEED)
        # Only uniform numbers are drawn: NumPy may change how it makes any others.
        rng = np.random.default_rng(seed)
        eats = self._accepted(rng)
        group = _groups(eats)
        order = np.argsort(group, kind="stable")
        eats, group = eats[np.ix_(order, order)], group[order]
        primary = np.flatnonzero(group == _PRIMARY)
        eats[primary, primary] = False

        digits = max(2, len(str(self.species)))
        names = np.array([f"sp{number + 1:0{digits}}" for number in range(self.species)], object)
        shuffled = primary[np.argsort(rng.random(len(primary)))]
        mutualists = shuffled[: math.ceil(round(self.mutualism * len(primary), 9))]
        diets = {name: list(names[row]) for name, row in zip(names, eats, strict=True) if row.any()}
        return FoodWeb(diets, species=list(names), mutualists=list(names[mutualists]))

    def _least(self) -> list[int]:
        return [math.floor(round(getattr(self, name) * self.species, 9)) for name in _SHARES]

    def _missing(self, eats: NDArray[np.bool_]) -> NDArray[np.int_]:
        """How many species the groups lack, in one web or a batch."""
        sizes = (_groups(eats)[..., None] == [_PLANT, _PRIMARY, _TOP]).sum(axis=-2)
        return np.maximum(self._least() - sizes, 0).sum(axis=-1)

    def _accepted(self, rng: np.random.Generator) -> NDArray[np.bool_]:
        """The first candidate that meets the constraints, as consumers by resources."""
        attempts = 0
        while attempts < _ATTEMPTS:
            eats, repairs = _candidates(rng, self.species, self.connectance)
            attempts += _BATCH + repairs
            for web in eats[self._missing(eats) == 0]:
                if _parts(web) == 1:
                    return web
        return self._walked(rng)

    def _walked(self, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Draw one species again at a time, unless that takes the web further from the constraints.

        The links are among those, or the walk would make its plants by giving up connectance.
        """
        wanted = self.connectance * self.species**2
        niches = rng.random(self.species + _STEPS)
        drawn = np.stack([niches, *_diets(rng, niches, self.connectance, 1)], axis=1)
        kept, least = drawn[: self.species], math.inf
        for new in drawn[self.species :]:
            tried = kept.copy()
            tried[int(rng.random() * self.species)] = new
            eats = _without_lone_cannibals(_eats(*tried.T))
            stray_links = max(abs(eats.sum() - wanted) - _LINKS_WITHIN * wanted - 1, 0)
            distance = float(self._missing(eats) + stray_links / self.species)
            if distance <= least and (distance := distance + _parts(eats) - 1) <= least:
                kept, least = tried, distance
            if least == 0:
                return eats
        raise ValueError(
            f"no connected web of {self.species} species with connectance {self.connectance:g} "
            f"was found with the least shares of the groups. Lower {' or '.join(_SHARES[:2])}, or "
            "if the links are too few to join the species, raise connectance"
        )


def niche_web(
    species: int = RandomWeb.species,
    connectance: float = RandomWeb.connectance,
    mutualism: float = RandomWeb.mutualism,
    *,
    seed: int,
    min_plants: float = RandomWeb.min_plants,
    min_primary_consumers: float = RandomWeb.min_primary_consumers,
    min_top_predators: float = RandomWeb.min_top_predators,
) -> FoodWeb:
    """Draw a food web from the niche model. `RandomWeb` describes the arguments."""
    shares = min_plants, min_primary_consumers, min_top_predators
    return RandomWeb(species, connectance, mutualism, seed, *shares).draw()


def _candidates(
    rng: np.random.Generator, species: int, connectance: float
) -> tuple[NDArray[np.bool_], int]:
    """A batch of webs, and how often one was repaired by drawing its unlinked species again."""
    niche = np.sort(rng.random((_BATCH, species)))
    low, high = _diets(rng, niche, connectance, 1)
    high[:, 0] = low[:, 0]
    eats = np.empty((_BATCH, species, species), bool)
    others = ~np.eye(species, dtype=bool)
    webs, repairs = np.arange(_BATCH), 0
    for _ in range(_REPAIRS):
        eats[webs] = _eats(niche[webs], low[webs], high[webs])
        links = eats[webs] & others
        rows, alone = np.nonzero(~(links.any(axis=1) | links.any(axis=2)))
        if not len(rows):
            break
        again = webs[rows], alone
        niche[again] = rng.random(len(rows))
        low[again], high[again] = _diets(rng, niche[again], connectance, math.inf)
        webs = np.unique(webs[rows])
        repairs += len(webs)
    return _without_lone_cannibals(eats), repairs


def _diets(
    rng: np.random.Generator, niche: NDArray[np.float64], connectance: float, top: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The ends of each diet, which may not reach above ``top``."""
    beta = 1 - rng.random(niche.shape) ** (1 / (0.5 / connectance - 1))
    width = niche * beta
    low = rng.random(niche.shape) * (np.minimum(niche + width / 2, top) - width)
    return low, low + width


def _eats(niche: np.ndarray, low: np.ndarray, high: np.ndarray) -> NDArray[np.bool_]:
    return (low[..., None] < niche[..., None, :]) & (niche[..., None, :] < high[..., None])


def _without_lone_cannibals(eats: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """What eats only itself is a plant."""
    return eats & (eats & ~np.eye(eats.shape[-1], dtype=bool)).any(axis=-1, keepdims=True)


def _parts(eats: NDArray[np.bool_]) -> int:
    from scipy.sparse.csgraph import connected_components

    return int(connected_components(eats, directed=False)[0])


def _groups(eats: NDArray[np.bool_]) -> NDArray[np.int_]:
    """Each species' trophic group, ignoring cannibalism, in one web or a batch."""
    eats = eats & ~np.eye(eats.shape[-1], dtype=bool)
    is_animal, is_eaten = eats.any(axis=-1), eats.any(axis=-2)
    is_predator = (eats & np.expand_dims(is_animal, -2)).any(axis=-1)
    return np.select([~is_animal, ~is_predator, is_eaten], [_PLANT, _PRIMARY, _INTERMEDIATE], _TOP)
