"""Food webs with known links, for the worlds of the benchmark to play out."""

import numpy as np
from scipy.sparse.csgraph import connected_components

Diets = dict[str, list[str]]

BUILT_IN: dict[str, Diets] = {
    "food-chain": {"herbivore": ["plant"], "predator": ["herbivore"]},
    "five-species": {
        "herbivore_a": ["plant_a"],
        "herbivore_b": ["plant_b"],
        "predator": ["herbivore_a", "herbivore_b"],
    },
}


def links_of(diets: Diets) -> frozenset[tuple[str, str]]:
    """The ``(resource, consumer)`` links."""
    return frozenset((food, consumer) for consumer, foods in diets.items() for food in foods)


def species_of(diets: Diets) -> list[str]:
    """Every species that eats or is eaten."""
    return sorted({name for link in links_of(diets) for name in link})


def random_diets(size: int, rng: np.random.Generator) -> Diets:
    """A web of ``size`` species in up to three levels, with shared foods and some omnivores."""
    predators = int(rng.integers(0, 2) if size < 6 else rng.integers(1, 3))
    herbivores = max(1, (size - predators - int(rng.integers(0, 2))) // 2)
    plants = [f"plant_{index}" for index in range(size - predators - herbivores)]
    grazers = [f"herbivore_{index}" for index in range(herbivores)]
    diets = _share_out(plants, grazers, rng)
    hunters = _share_out(grazers, [f"predator_{index}" for index in range(predators)], rng)
    for foods in hunters.values():
        if rng.random() < 0.25:
            foods.append(str(rng.choice(plants)))
    return diets | hunters


def _share_out(foods: list[str], consumers: list[str], rng: np.random.Generator) -> Diets:
    """Give every food a consumer and every consumer a food, and a third of them one food more."""
    diets: Diets = {consumer: [] for consumer in consumers}
    for index in range(max(len(foods), len(consumers)) if consumers else 0):
        diets[consumers[index % len(consumers)]].append(foods[index % len(foods)])
    for diet in diets.values():
        others = [food for food in foods if food not in diet]
        if others and rng.random() < 1 / 3:
            diet.append(str(rng.choice(others)))
    return diets


def niche_diets(size: int, connectance: float, rng: np.random.Generator, least: float = 0) -> Diets:
    """A connected web of the niche model (Williams and Martinez 2000), less cannibals and loops.

    At ``least`` this share of the species are plants, and as many eat only plants.
    """
    while True:
        niches = np.sort(rng.random(size))
        widths = niches * rng.beta(1, 1 / (2 * connectance) - 1, size)
        centres = rng.uniform(widths / 2, np.minimum(niches, 1 - widths / 2))
        eats = np.tril(np.abs(niches - centres[:, None]) <= widths[:, None] / 2, -1)
        animals = eats.any(axis=1)
        herbivores = animals & ~(eats @ animals)
        enough = min((~animals).sum(), herbivores.sum()) >= int(least * size)
        if enough and connected_components(eats, directed=False)[0] == 1:
            return _named(eats, rng)


def cascade_diets(size: int, connectance: float, rng: np.random.Generator) -> Diets:
    """A connected web of the cascade model (Cohen and Newman 1985): each eats any below it alike.

    The lowest fifth are plants, since the model itself leaves so few that little else could live.
    """
    while True:
        eats = np.tril(rng.random((size, size)) < 2 * connectance, -1)
        eats[: size // 5] = False
        if connected_components(eats, directed=False)[0] == 1:
            return _named(eats, rng)


def _named(eats: np.ndarray, rng: np.random.Generator) -> Diets:
    names = np.array([f"s{number}" for number in rng.permutation(len(eats))])
    return {
        str(name): names[row].tolist() for name, row in zip(names, eats, strict=True) if row.any()
    }
