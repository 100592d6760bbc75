"""Food webs with known links, for the worlds of the benchmark to play out."""

import numpy as np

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
