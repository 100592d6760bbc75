"""The structure of a realised web. A matrix is by resource and consumer."""

from typing import Any

import networkx as nx
import numpy as np

from inference.measures.averages import Array, entropy, mean, ratio
from inference.topology import trophic_levels


def network_measures(meals: Array) -> dict[str, Any]:
    """Those of the species that have a link. There must be one."""
    in_web = meals.any(axis=0) | meals.any(axis=1)
    meals = meals[np.ix_(in_web, in_web)]
    eats = meals > 0
    size, links = len(eats), eats.sum()
    resources, consumers = eats.sum(axis=0), eats.sum(axis=1)
    eating, eaten = meals.sum(axis=0) / meals.sum(), meals.sum(axis=1) / meals.sum()

    others = _without_cannibalism(eats)
    feeds, is_food = others.any(axis=0), others.any(axis=1)
    graph = nx.DiGraph(others)
    loops = [each for each in nx.strongly_connected_components(graph) if len(each) > 1]
    neighbours = (others | others.T).astype(float)
    degrees = neighbours.sum(axis=0)
    triangles = (neighbours @ neighbours * neighbours).sum(axis=0)
    return {
        "web_species": size,
        "link_density": links / size,
        "connectance": links / size**2,
        "generality": links / np.count_nonzero(resources),
        "vulnerability": links / np.count_nonzero(consumers),
        "generality_sd": resources.std() / (links / size),
        "vulnerability_sd": consumers.std() / (links / size),
        "generality_bersier": np.nansum(eating * 2 ** entropy(meals.T)),
        "vulnerability_bersier": np.nansum(eaten * 2 ** entropy(meals)),
        "generality_published": eating @ resources,
        "vulnerability_published": eaten @ consumers,
        "basal_share": np.mean(~feeds & is_food),
        "intermediate_share": np.mean(feeds & is_food),
        "top_share": np.mean(~is_food),
        "cannibal_share": eats.diagonal().mean(),
        "loop_share": sum(map(len, loops)) / size,
        "components": nx.number_weakly_connected_components(graph),
        "clustering": np.nan_to_num(ratio(triangles, degrees * (degrees - 1))).mean(),
        "max_similarity": mean(np.fmax.reduce(_jaccard(np.hstack([eats, eats.T])))),
        "compartmentalisation": mean(_jaccard(neighbours).ravel()),
    }


def roles(eats: np.ndarray, is_plant: np.ndarray) -> dict[str, Array]:
    """Each species' place in the web. One with no chain from a plant has no level."""
    others = _without_cannibalism(eats)
    level, chain = trophic_levels(eats, is_plant)
    return {
        "resources": eats.sum(axis=0),
        "consumers": eats.sum(axis=1),
        "trophic_level": level,
        "chain_length": chain,
        "omnivore": others[is_plant].any(axis=0) & others[~is_plant].any(axis=0),
    }


def mutualistic_measures(meals: Array) -> dict[str, Any]:
    """The entropy and the nestedness (NODF) of the meals by plant and mutualist."""
    visits = meals[np.ix_(meals.any(axis=1), meals.any(axis=0))] > 0
    overlaps = []
    for side in (visits.astype(float), visits.T.astype(float)):
        partners = side.sum(axis=1)
        first, second = np.triu_indices(len(side), 1)
        shared = (side @ side.T)[first, second] / np.minimum(partners[first], partners[second])
        overlaps.append(shared * (partners[first] != partners[second]))
    return {"h2": entropy(meals.ravel()) * np.log(2), "nodf": 100 * mean(np.concatenate(overlaps))}


def _without_cannibalism(eats: np.ndarray) -> np.ndarray:
    return eats & ~np.eye(len(eats), dtype=bool)


def _jaccard(partners: np.ndarray) -> Array:
    """For each two rows, the partners of both over the partners of either."""
    partners = partners.astype(float)
    both, own = partners @ partners.T, partners.sum(axis=1)
    similarity = ratio(both, own + own[:, None] - both)
    np.fill_diagonal(similarity, np.nan)
    return similarity
