"""Fitting each candidate and scoring it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from inference.comparing.candidates import Candidate, meant_links
from inference.comparing.search import best_stable
from inference.comparing.signs import with_feeding
from inference.event_rates import EventRates, as_rates, counted_events, relative_error
from inference.fitting import Fit, fit_as_given
from inference.priors import Priors
from inference.stream import Array, Stream
from inference.topology import Link

NO_STABLE_TOPOLOGY = "no stable topology"
NEEDS_COUNTS = "needs counts"


@dataclass(frozen=True, eq=False)
class Score:
    """One candidate on one stream.

    Attributes:
        candidate: What was asked for.
        fit: None where a search found nothing to fit.
        status: The fit's status, or why there is no fit.
        re: The relative error of births (row 0) and deaths (row 1) for each species. NaN without
            counts or without a valid fit.
    """

    candidate: Candidate
    fit: Fit | None
    status: str
    re: Array

    @property
    def valid(self) -> bool:
        """Whether there is a fit that can be trusted."""
        return self.fit is not None and self.fit.valid

    @property
    def links(self) -> tuple[Link, ...]:
        """The links fitted."""
        return self.fit.topology.links if self.fit else ()

    @property
    def max_re(self) -> float:
        """The largest relative error of any rate."""
        return largest(self.re)


def largest(errors: Array) -> float:
    """The largest of the errors that are known; NaN if none is."""
    return float(np.fmax.reduce(errors, axis=None))


def equilibrium_error(result: Fit, stream: Stream) -> Array:
    """Each species' relative error of the fitted equilibrium against its long-run mean."""
    means, equilibrium = np.nanmean(stream.abundances, axis=0), result.glv_at_means.equilibrium()
    return np.abs((np.nan if equilibrium is None else equilibrium) - means) / means


@dataclass(frozen=True, eq=False)
class Scoring:
    """How candidates are fitted and scored.

    Attributes:
        plants: The species whose growth counts as births.
        priors: What the user knows.
        season: The period of a season to allow for.
        signs: The same knowledge with the signs that the roles imply. Without it, the fit is
            McWilliams's, and so are the scores: those of `EventRates.summed_terms`.
        harmonics: Of the season.
    """

    plants: Collection[str]
    priors: Priors = field(default_factory=Priors)
    season: float | None = None
    signs: Priors | None = None
    harmonics: int = 1

    @property
    def unbounded(self) -> bool:
        """Whether it follows McWilliams."""
        return self.signs is None

    def scores(
        self, candidates: Mapping[str, Candidate], fitted: Stream, scored: Stream
    ) -> dict[str, Score]:
        """Fit each candidate to the samples ``fitted``, and score it on the steps ``scored``."""
        rates, has_counts = EventRates.of(scored), counted_events(scored).any()
        known = self.priors if self.signs is None else self.signs
        scores, meant = {}, {} if self.unbounded else meant_links(candidates)
        for name, candidate in candidates.items():
            errors = np.full((2, len(fitted.species)), np.nan)
            topology = candidate.topology
            if (size := candidate.best_stable) is not None and has_counts:
                topology = best_stable(
                    size,
                    fitted,
                    rates,
                    self.plants,
                    known,
                    self.season,
                    self.harmonics,
                    self.unbounded,
                )
            if topology is None:
                status = NO_STABLE_TOPOLOGY if has_counts else NEEDS_COUNTS
                scores[name] = Score(candidate, None, status, errors)
                continue
            priors = with_feeding(known, meant.get(name, ()))
            result = fit_as_given(
                fitted, topology, priors=priors, season=self.season, harmonics=self.harmonics
            )
            if result.valid and has_counts:
                sums = rates.summed_terms(result.glv_at_means, self.plants, candidate.self_terms_in)
                predicted = sums if self.unbounded else as_rates(sums)
                errors = relative_error(rates.observed, predicted, axis=1)
            scores[name] = Score(candidate, result, str(result.status), errors)
        return scores
