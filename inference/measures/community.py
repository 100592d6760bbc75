"""All that one replicate's abundances and meals tell, over one window."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.measures.averages import Array, deviation, entropy, mean, ratio, variation
from inference.measures.network import mutualistic_measures, network_measures, roles

GROUPS = ("plant", "herbivore", "mutualist", "intermediate predator", "top predator")


@dataclass(frozen=True)
class Measures:
    """By name: a number for the community, one for each species, and a matrix for the links."""

    community: dict[str, Any]
    species: dict[str, Array]
    links: dict[str, Array]

    def __or__(self, other: "Measures") -> "Measures":
        return Measures(
            self.community | other.community, self.species | other.species, self.links | other.links
        )


def abundance_measures(abundances: Array) -> Measures:
    """Diversity and variability, from the abundances by row and species."""
    rows = _samples(abundances)
    totals, variations = rows.sum(axis=1), variation(abundances)
    diversity = _diversity(rows)
    community = {
        "total": mean(totals),
        "richness": mean(np.sign(rows).sum(axis=1)),
        **diversity,
        "inverse_simpson": mean(ratio(totals**2, (rows**2).sum(axis=1))),
        "cv_population": mean(variations),
        "cv_total": variation(totals),
        "synchrony": ratio(deviation(totals), deviation(rows).sum()) ** 2,
    }
    species = {"mean": mean(abundances), "cv": variations, "presence": mean(np.sign(abundances))}
    return Measures(community, species, {})


def group_measures(abundances: Array, groups: np.ndarray, meals: Array) -> Measures:
    """The abundance and diversity of each trophic group, and the web of the mutualists."""
    community: dict[str, Any] = {}
    for group in (each for each in GROUPS if each in groups):
        rows, name = _samples(abundances[:, groups == group]), group.replace(" ", "_")
        own = {"total": mean(rows.sum(axis=1))}
        if rows.shape[1] > 1:
            own |= _diversity(rows)
        community |= {f"{name}_{measure}": value for measure, value in own.items()}
    if "mutualist" in groups:
        community |= mutualistic_measures(meals[:, groups == "mutualist"])
    return Measures(community, {}, {})


def meal_measures(
    abundances: Array, groups: np.ndarray, meals: Array, duration: float, area: float | None
) -> Measures:
    """The realised web and its interaction strengths.

    Args:
        abundances: By row and species.
        groups: Each species' trophic group.
        meals: By resource and consumer, over the whole window.
        duration: The time over which they were counted.
        area: The number of living cells, if it is known.
    """
    means, realised = mean(abundances), meals > 0
    strength = np.where(realised, ratio(meals, np.outer(means, means)), 0)
    links = {
        "meals": meals,
        "diet_share": np.nan_to_num(ratio(meals, meals.sum(axis=0))),
        "per_resource": np.where(realised, ratio(meals, means[:, None]), 0),
        "is": strength,
        "is_rate": ratio(strength, duration),
    }
    if area is not None:
        links["is_area"] = strength * area
    community = {"meals": meals.sum(), "links": realised.sum()}
    if not realised.any():
        return Measures(community, {}, links)

    known = strength[realised & ~np.isnan(strength)]
    floored = np.nan_to_num(ratio(meals, np.outer(np.floor(means), np.floor(means))))[realised]
    community |= {
        **{f"{name}_mean": mean(links[name][realised]) for name in links if name.startswith("is")},
        "is_median": np.median(known) if len(known) else np.nan,
        **network_measures(meals),
    }
    in_web = realised.any(axis=0) | realised.any(axis=1)
    species = roles(realised, groups == "plant")
    community |= {
        "may_criterion": community["is_mean"] * np.sqrt(community["link_density"]),
        "omnivore_share": mean(species.pop("omnivore")[in_web]),
        "trophic_level": mean(species["trophic_level"]),
        "max_trophic_level": np.fmax.reduce(species["trophic_level"]),
        "chain_length": mean(species["chain_length"][groups != "plant"]),
        "is_mean_published": floored.mean(),
        "is_median_published": np.median(floored),
        "cv_population_published": mean(variation(abundances[:-1, in_web])),
    }
    return Measures(community, species, links)


def _diversity(rows: Array) -> dict[str, Array]:
    bits, present = entropy(rows), (rows > 0).sum(axis=1)
    return {"shannon_bits": mean(bits), "evenness": mean(ratio(bits, np.log2(present.clip(1))))}


def whole_rows(abundances: Array) -> np.ndarray:
    """Whether each row counts every species that is ever counted."""
    known = ~np.isnan(abundances)
    return (known == known.any(axis=0)).all(axis=1)


def _samples(abundances: Array) -> Array:
    """The whole rows, or else the mean abundances, of the species that are ever counted."""
    whole = abundances[whole_rows(abundances)]
    rows = whole if len(whole) else mean(abundances)[None]
    return rows[:, ~np.isnan(rows[0])] if not np.isnan(rows).all() else rows
