"""What a fit allows for beyond its terms and errors, as far as the data call for it.

Each extension has a quick test, so plain tables are fitted only once.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from inference.fitting.model import ModelSpec
from inference.fitting.state_space.grid import Discretisation
from inference.fitting.state_space.innovations import one_step_residuals
from inference.fitting.state_space.likelihood import FilterParameters
from inference.fitting.state_space.posterior import Posterior
from inference.fitting.state_space.scales import Scales
from inference.fitting.state_space.search import Optimum
from inference.fitting.state_space.sharing import patterns, suggested_factors
from inference.fitting.state_space.sites import MOST_LEVELS, Sites
from inference.fitting.state_space.starts import optima
from inference.fitting.state_space.wild import WildValues, spikes
from inference.fitting.steps import prepared, without
from inference.progress import part
from inference.stream import Array, Stream

MOST_FACTORS = 3  # unless more are asked for
TRIALS = 2  # of further factors


class Settings(NamedTuple):
    """Those of `StateSpace` that bear on the choice."""

    site_levels: bool | None
    shared_noise: int | Literal["full"] | None
    shrinkage: bool
    discount_outliers: bool
    rounds: int


def select(
    stream: Stream, model: ModelSpec, limits: Array, known_error: Array, settings: Settings
) -> tuple[list[Optimum], WildValues]:
    """The `optima` of the model that suits a stream, which is not cut yet, and what they ignore."""

    def fitted(counts: Stream) -> list[Optimum]:
        scales = Scales.of(prepared(counts, model), limits, counts=model.counts)
        rules = Discretisation(replace(model, feeding=()), scales, shrunk=settings.shrinkage)
        return _with_levels(counts, rules, known_error, settings)

    wild = WildValues(np.zeros(stream.abundances.shape, dtype=bool))
    series = prepared(stream, model)
    held_back = spikes(series) if settings.discount_outliers else wild.cells
    with part(0, 0.4):
        found = fitted(without(stream, held_back))
    if settings.discount_outliers:
        wild = WildValues.of(found[0], series)
    if (wild.cells != held_back).any():
        with part(0.4, 0.7):
            found = fitted(without(stream, wild.cells))
    with part(0.7, 1):
        return _with_shared_noise(found, settings), wild


def _with_levels(
    stream: Stream, rules: Discretisation, known_error: Array, settings: Settings
) -> list[Optimum]:
    series = prepared(stream, rules.model)

    def fitted(sites: Sites | None) -> list[Optimum]:
        return optima(Posterior(series, replace(rules, sites=sites), known_error), settings.rounds)

    sites = _sites(stream, rules, settings.site_levels)
    if sites is None or settings.site_levels:
        return fitted(sites)
    with part(0, 0.5):
        pooled = fitted(None)
    with part(0.5, 1):
        apart = fitted(sites)
    return apart if sites.is_clear(apart[0].log_likelihood - pooled[0].log_likelihood) else pooled


def _with_shared_noise(found: list[Optimum], settings: Settings) -> list[Optimum]:
    asked, order = settings.shared_noise, found[0].posterior.rules.scales.order
    full = len(order) - 1  # So many factors give any correlations.
    if asked == 0 or not full:
        return found
    if asked is not None:
        count = full if asked == "full" else min(int(asked), full)
        loadings = patterns(one_step_residuals(found[0]).correlations(0)[0], order)
        return _with_factors(found[0], loadings[:, :count], settings.rounds)
    for trial in range(TRIALS):
        best = found[0]
        more = suggested_factors(best)[:, : min(MOST_FACTORS, full) - best.posterior.rules.factors]
        if not more.size:
            break
        with part(trial / TRIALS, (trial + 1) / TRIALS):
            shared = _with_factors(best, more, settings.rounds)
        if not _aic(shared[0]) < _aic(best):
            break
        found = shared
    return found


def _with_factors(earlier: Optimum, more: Array, rounds: int) -> list[Optimum]:
    posterior, parameters = earlier.posterior, earlier.parameters
    loadings = more if parameters.loadings is None else np.hstack([parameters.loadings, more])
    rules = replace(posterior.rules, factors=loadings.shape[1])
    return _refitted(
        earlier, posterior.stream, rules, replace(parameters, loadings=loadings), rounds
    )


def _refitted(
    earlier: Optimum, stream: Stream, rules: Discretisation, guess: FilterParameters, rounds: int
) -> list[Optimum]:
    rules = replace(rules, model=replace(rules.model, feeding=()))
    posterior = Posterior(stream, rules, earlier.posterior.known_error)
    return optima(posterior, rounds, Optimum(posterior, posterior.point(guess), earlier.shrinkage))


def _aic(optimum: Optimum) -> float:
    """With each term counted as far as the data decide it."""
    unknowns = optimum.effective_terms.sum() + optimum.posterior.nuisances
    return float(2 * (unknowns - optimum.log_likelihood))


def _sites(stream: Stream, rules: Discretisation, levels: bool | None) -> Sites | None:
    """The sites, if levels are asked for or worth a trial."""
    if levels is False or len(stream.spans) < 2:
        return None
    if (count := len(stream.spans) * len(stream.species)) > MOST_LEVELS:
        if levels:
            raise ValueError(
                f"a level for each site and species makes {count:,}, and the limit is "
                f"{MOST_LEVELS:,}; use fewer sites or species"
            )
        return None
    sites = Sites.of(stream, rules.scales)
    if sites.unknowns.any() and (levels or sites.may_differ(stream, rules.model, rules.scales)):
        return sites
    return None
