"""What the abundances say of each pair. In a matrix, the row is the consumer or affected species.

The probabilities come from the networks. Beside them stands one plain regression, of growth on log
abundances as in MAR(1), which calls no link. It lets an ecologist check each one, and says where
one could have gone unseen.
"""

from dataclasses import dataclass

import numpy as np

from inference.discovery.ensemble import load, prior_probabilities
from inference.discovery.power import usual_scores
from inference.discovery.preparation import FEWEST_STEPS, prepare, unusable
from inference.discovery.regressions import Regressions, responder_groups
from inference.discovery.series import Series, WindowSteps
from inference.discovery.statistics import summarise, variance_inflation
from inference.sampling import removal_offsets
from inference.stats.least_squares import coefficients
from inference.stream import Array, Rows, Stream

# A stream whose widest window is beyond this is so dense that growth is taken over several rows.
DENSE = 8


@dataclass(frozen=True, eq=False)
class GrowthRegression:
    """The regression of each species' growth on the log abundances of all.

    Attributes:
        steps: What was regressed.
        width: The rows averaged at each end of a step.
        scores: The column's effect on the row, in standard errors that allow for autocorrelation.
        on_levels: The same for plain abundances in mid-step, as in a Lotka–Volterra model.
        alone: The same for a plain correlation, with no other species held constant.
        usual: What the ``scores`` would be for a link of the usual strength, without their signs.
    """

    steps: WindowSteps
    width: int
    scores: Array
    on_levels: Array
    alone: Array
    usual: Array

    def partial(self, affected: int, acting: int) -> tuple[Array, Array, Array]:
        """Log abundance, growth with all else held at its mean, and the fitted line."""
        logs, weights = self.steps.terms["start"][0], self.steps.weights[0, :, affected]
        design = np.hstack([logs, self.steps.baseline[0]])
        growth = self.steps.growth[0, :, affected]
        roots = np.sqrt(weights)
        slopes = coefficients(design * roots[:, None], growth * roots, rescale=False)
        mean = weights @ design / (weights.sum() + 1e-300)
        line = mean @ slopes + slopes[acting] * (logs[:, acting] - mean[acting])
        seen = weights > 0.1 * weights.max()
        return logs[seen, acting], (line + growth - design @ slopes)[seen], line[seen]


@dataclass(frozen=True, eq=False)
class AbundanceEvidence:
    """All that the abundances of a stream say.

    Attributes:
        probabilities: That the row eats the column, for every species of the stream.
        untested: For each species that was not tested, a clause that says why.
        tested: The other species, in the order of ``series`` and ``growth``.
        series: The rows behind it all, as a single survey; None if nothing was tested.
        growth: The plain regression; None if nothing was tested.
        trust: 1 for a stream like those in training, and less the more it differs from them.
    """

    probabilities: Array
    untested: dict[str, str]
    tested: tuple[str, ...] = ()
    series: Series | None = None
    growth: GrowthRegression | None = None
    trust: float = 1.0


def abundance_evidence(stream: Stream, season: float | None) -> AbundanceEvidence:
    """Weigh every pair."""
    count, untested = len(stream.species), unusable(stream)
    columns = np.flatnonzero([name not in untested for name in stream.species])
    tested = tuple(stream.species[column] for column in columns)

    def nothing(why: str) -> AbundanceEvidence:
        return AbundanceEvidence(prior_probabilities(count), untested | dict.fromkeys(tested, why))

    if stream.shares:
        return nothing("shares of a total cannot show a link")
    if len(columns) < 2:
        return nothing("no other species has enough samples")
    offsets = removal_offsets(stream)[None, :, columns] if stream.has_interventions else None
    if (series := prepare(stream, stream.abundances[None, :, columns], season, offsets)) is None:
        return nothing(f"there are too few samples, with under {FEWEST_STEPS} steps between them")
    (probabilities,), (trust,) = judged(series, columns, count)
    growth = _growth(series, probabilities[np.ix_(columns, columns)] > 0.5)
    return AbundanceEvidence(probabilities, untested, tested, series, growth, float(trust))


def judged(series: Series, columns: Rows, count: int) -> tuple[Array, Array]:
    """`Ensemble.judge` for ``count`` species, of which the series hold those in ``columns``."""
    probabilities = np.tile(prior_probabilities(count), (len(series.logs), 1, 1))
    probabilities[:, columns[:, None], columns], trust = load().judge(summarise(series))
    return probabilities, trust


def _growth(series: Series, links: np.ndarray) -> GrowthRegression:
    width = series.widths[1] if series.widths[-1] > DENSE else 1
    steps, parts = series.steps(width), []

    def widened(fits: Regressions, term: str) -> tuple[Array, Array, Array]:
        (fit,) = fits.solve(fits.ordinary(term))
        factors = variance_inflation(fits.residuals(fit.effects, term), steps.terms[term][0].T)
        # The overlap of steps is in the residuals too, and the sizes allow for it already.
        widening = np.maximum(factors / steps.overlap, 1)
        effects, errors = fits.units(term) * (fit.effects, fit.errors * np.sqrt(widening))
        return effects, errors, fits.size[:, None] / widening

    for group in responder_groups(steps):
        fits = Regressions(steps, group)
        effects, errors, sizes = widened(fits, "start")
        on_levels = np.divide(*widened(fits, "middle level")[:2])
        alone = fits.with_growth[:, fits.columns("start")] * np.sqrt(sizes)
        parts.append((effects, errors, on_levels, alone))
    effects, errors, on_levels, alone = np.concatenate(parts, axis=1)
    usual = usual_scores(series, width, effects, errors, links)
    return GrowthRegression(steps, width, effects / errors, on_levels, alone, usual)
