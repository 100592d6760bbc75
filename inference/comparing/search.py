"""Fitting and scoring every topology of a small web."""

import math
from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from inference.event_rates import EventRates, as_rates, relative_error
from inference.fitting.model import ModelSpec
from inference.fitting.regressions import regressions
from inference.priors import Priors, as_priors
from inference.reading import as_stream
from inference.series.abundances import covariate_values
from inference.stream import SHARES, Array, Stream
from inference.topology import Topology
from odes.glv import are_stable, equilibria, split_terms

MAX_TOPOLOGIES = 50_000


def search_topologies(
    stream: Stream | pd.DataFrame,
    *,
    plants: Collection[str] | None = None,
    link_counts: Sequence[int] | None = None,
    scored_on: Stream | None = None,
    priors: Priors | None = None,
) -> pd.DataFrame:
    """The ``difference`` fit, with self terms, of every topology.

    Species are fitted separately, so each set of neighbours is solved once and then shared.
    The fit and ``max_re`` are those of `compare` with ``unbounded=True``.
    Covariates are fitted, and held at their means for the rates and the equilibrium.

    Args:
        stream: The samples to fit.
        plants: The species whose growth counts as births. Without them no rate is scored.
        link_counts: Only topologies with these numbers of links; by default all.
        scored_on: The steps on which rates are scored, if not those of ``stream``.
        priors: Bounds on the terms. Topologies that contradict them are left out.

    Returns:
        A row for each topology whose terms the data determine: ``links``, ``link_count``,
        ``stable``, ``feasible``, ``squared_error`` (summed over species), ``bic`` and ``max_re``.
    """
    stream = as_stream(stream)
    if stream.shares:
        raise ValueError(SHARES)
    rates = EventRates.of(stream if scored_on is None else scored_on)
    return search(stream, rates, plants, link_counts, as_priors(priors), unbounded=True)


def search(
    stream: Stream,
    rates: EventRates,
    plants: Collection[str] | None,
    link_counts: Sequence[int] | None,
    priors: Priors,
    season: float | None = None,
    harmonics: int = 1,
    *,
    unbounded: bool,
) -> pd.DataFrame:
    """`search_topologies`, also with a season, and with the scores of a fit that keeps signs."""
    count = len(stream.species)
    priors.check(stream.species, stream.covariates)
    topologies = _topologies(stream.species, link_counts, priors)
    neighbours = np.tile(np.eye(count, dtype=bool), (len(topologies), 1, 1))
    for masks, links in zip(neighbours, topologies, strict=True):
        for first, second in links:
            masks[first, second] = masks[second, first] = True

    terms = np.full((len(topologies), count, 1 + count), np.nan)
    conditions = covariate_values(stream).mean(axis=0)
    squared_errors, rate_errors = np.full((2, len(topologies), count), np.nan)
    full = ModelSpec(
        stream.species,
        Topology.full(stream.species),
        priors,
        stream.covariates,
        season=season,
        harmonics=harmonics,
    )
    (lower, upper), problems = full.bounds, regressions(stream, full)
    pairs = len(problems[0].response)
    for index, problem in enumerate(problems if topologies else []):
        distinct, uses = np.unique(neighbours[:, index], axis=0, return_inverse=True)
        solutions = np.full((len(distinct), len(full.labels)), np.nan)
        for solution, mask in zip(solutions, distinct, strict=True):
            free = full.free[index].copy()
            free[1 : 1 + count] &= mask
            if pairs > free.sum():
                found = problem.solve(free, (lower[index], upper[index]))
                solution[:] = np.nan if found is None else found
        squared_errors[:, index] = np.array([problem.squared_error(s) for s in solutions])[uses]
        solutions, effects = np.split(solutions, [1 + count], axis=1)
        solutions[:, 0] += effects[:, : len(conditions)] @ conditions  # A season's mean is zero.
        terms[:, index] = solutions[uses]
        if plants is not None:
            is_plant = stream.species[index] in plants
            rate_errors[:, index] = _worst(solutions, rates, index, is_plant, unbounded)[uses]

    usable = ~np.isnan(terms).any(axis=(1, 2))
    if not unbounded:
        # Where the signs hold both terms of a link at zero, the fit is that of a smaller web.
        acting = (terms[..., 1:] != 0) | np.eye(count, dtype=bool)
        usable &= ((acting | acting.mT) == neighbours).all(axis=(1, 2))
    kept = np.flatnonzero(usable)
    growth, interactions = terms[kept, :, 0], terms[kept, :, 1:]
    links_used = np.array([len(topologies[row]) for row in kept], dtype=int)
    with np.errstate(divide="ignore"):
        deviance = pairs * np.log(squared_errors[kept] / pairs).sum(axis=1)
    # Besides the interactions, every topology has the same terms.
    interactions_free = full.free[:, 1 : 1 + count]
    unknowns = full.free.sum() - (interactions_free & ~neighbours[kept]).sum(axis=(1, 2))
    names = stream.species
    return pd.DataFrame(
        {
            "links": [tuple((names[i], names[j]) for i, j in topologies[row]) for row in kept],
            "link_count": links_used,
            "stable": are_stable(growth, interactions),
            "feasible": (equilibria(growth, interactions) > 0).all(axis=1),
            "squared_error": squared_errors[kept].sum(axis=1),
            "bic": deviance + math.log(max(pairs, 1)) * unknowns,
            "max_re": np.fmax.reduce(rate_errors[kept], axis=1),
        }
    )


def check_search_size(species_count: int, link_counts: Sequence[int]) -> None:
    """Refuse a search of more than `MAX_TOPOLOGIES`."""
    pairs = math.comb(species_count, 2)
    if any(not 0 <= links <= pairs for links in link_counts):
        raise ValueError(f"{species_count} species have 0 to {pairs} links, not {link_counts}")
    total = 0
    for links in link_counts:
        total += math.comb(pairs, links)
        if total > MAX_TOPOLOGIES:
            raise ValueError(
                f"{species_count} species have more topologies to search than the limit of "
                f"{MAX_TOPOLOGIES:,}; discover finds a web without trying each"
            )


def _topologies(
    species: Sequence[str], link_counts: Sequence[int] | None, priors: Priors
) -> list[tuple[tuple[int, int], ...]]:
    pairs = list(combinations(range(len(species)), 2))
    link_counts = range(len(pairs) + 1) if link_counts is None else link_counts
    check_search_size(len(species), link_counts)
    required = {tuple(sorted(map(species.index, link))) for link in priors.required}
    allowed = [(i, j) for i, j in pairs if not priors.forbids(species[i], species[j])]
    return [
        links
        for count in link_counts
        for links in combinations(allowed, count)
        if required.issubset(links)
    ]


def _worst(
    solutions: Array, rates: EventRates, index: int, is_plant: bool, unbounded: bool
) -> Array:
    """The larger of one species' birth and death RE, under each row of terms."""
    states = np.insert(rates.midpoints, 0, 1, axis=1)
    design = states * (rates.midpoints[:, index] * rates.durations)[:, None]
    sums = design @ np.swapaxes(split_terms(solutions, index, is_plant, is_plant), 1, 2)
    predicted = sums if unbounded else as_rates(sums)
    return np.fmax(*relative_error(rates.observed[:, :, [index]], predicted, axis=1))
