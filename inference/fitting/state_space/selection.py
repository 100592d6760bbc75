"""What a fit allows for beyond its terms and errors, as far as the data call for it."""

from dataclasses import replace

from inference.fitting.state_space.grid import Discretisation
from inference.fitting.state_space.posterior import Posterior
from inference.fitting.state_space.search import Optimum
from inference.fitting.state_space.sites import MOST_LEVELS, Sites
from inference.fitting.state_space.starts import optima
from inference.fitting.steps import prepared
from inference.progress import part
from inference.stream import Array, Stream


def select(
    stream: Stream, rules: Discretisation, known_error: Array, rounds: int, levels: bool | None
) -> list[Optimum]:
    """The `optima` of the model that suits a stream, which has not been cut yet."""
    series = prepared(stream, rules.model)

    def fitted(sites: Sites | None) -> list[Optimum]:
        return optima(Posterior(series, replace(rules, sites=sites), known_error), rounds)

    sites = _sites(stream, rules, levels)
    if sites is None or levels:
        return fitted(sites)
    with part(0, 0.5):
        pooled = fitted(None)
    with part(0.5, 1):
        apart = fitted(sites)
    return apart if sites.is_clear(apart[0].log_likelihood - pooled[0].log_likelihood) else pooled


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
