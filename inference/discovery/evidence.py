"""What the abundances say of each pair. In a matrix, the row is the consumer or affected species.

The probabilities come from the networks. Beside them stands one plain regression, of growth on log
abundances as in MAR(1), which decides no link but lets an ecologist check each one.
"""

from dataclasses import dataclass

import numpy as np

from inference.discovery.clockwork import coincidences
from inference.discovery.ensemble import ignorance, shipped
from inference.discovery.regressions import Regressions
from inference.discovery.series import FEWEST_STEPS, Series, Steps, prepare, unusable
from inference.discovery.statistics import inflation, responder_groups, summarise
from inference.stream import Array, Stream

# A stream whose widest window is beyond this is so dense that growth is taken over several rows.
DENSE = 8


@dataclass(frozen=True, eq=False)
class Growth:
    """The regression of each species' growth on the log abundances of all.

    Attributes:
        steps: What was regressed.
        width: The rows averaged at each end of a step.
        scores: The column's effect on the row, in standard errors that allow for autocorrelation.
        alone: The same for a plain correlation, with no other species held constant.
        sizes: The number of independent samples that each of those is worth.
    """

    steps: Steps
    width: int
    scores: Array
    alone: Array
    sizes: Array

    def partial(self, affected: int, acting: int) -> tuple[Array, Array, Array]:
        """Log abundance, growth with all else held at its mean, and the fitted line."""
        logs, weights = self.steps.terms["start"], self.steps.weights[:, affected]
        design, growth = np.hstack([logs, self.steps.baseline]), self.steps.growth[:, affected]
        roots = np.sqrt(weights)
        slopes = np.linalg.lstsq(design * roots[:, None], growth * roots)[0]
        mean = weights @ design / (weights.sum() + 1e-300)
        line = mean @ slopes + slopes[acting] * (logs[:, acting] - mean[acting])
        seen = weights > 0.1 * weights.max()
        return logs[seen, acting], (line + growth - design @ slopes)[seen], line[seen]


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the abundances of a stream say.

    Attributes:
        probabilities: That the row eats the column, for every species of the stream.
        untested: For each species that was not tested, a clause that says why.
        tested: The other species, in the order of ``series`` and ``growth``.
        series: The rows behind it all; None if nothing was tested.
        growth: The plain regression; None if nothing was tested.
        trust: 1 for a stream like those in training, and less the more it differs from them.
    """

    probabilities: Array
    untested: dict[str, str]
    tested: tuple[str, ...] = ()
    series: Series | None = None
    growth: Growth | None = None
    trust: float = 1.0


def gather(stream: Stream, season: float | None) -> Evidence:
    """Weigh every pair."""
    count, untested = len(stream.species), unusable(stream)
    probabilities = ignorance(count) * (1 - np.eye(count))
    columns = [column for column, name in enumerate(stream.species) if name not in untested]

    def nothing(why: str) -> Evidence:
        return Evidence(probabilities, untested | {stream.species[each]: why for each in columns})

    if stream.shares:
        return nothing("shares of a total cannot show a link")
    if len(columns) < 2:
        return nothing("no other species has enough samples")
    if (series := prepare(stream, columns, season)) is None:
        return nothing(f"there are too few samples, with under {FEWEST_STEPS} steps between them")
    chances, trust = shipped().judge(summarise(series))
    # Where the data cannot tell a link from a coincidence, the odds are at best even.
    probabilities[np.ix_(columns, columns)] = np.minimum(chances, 1 - coincidences(series) / 2)
    tested = tuple(stream.species[column] for column in columns)
    return Evidence(probabilities, untested, tested, series, _growth(series), trust)


def _growth(series: Series) -> Growth:
    width = series.widths[1] if series.widths[-1] > DENSE else 1
    steps, parts = series.steps(width), []
    for group in responder_groups(steps):
        fits = Regressions(steps, group)
        (fit,) = fits.solve(fits.ordinary("start"))
        residuals = fits.residuals(fit.effects, "start")
        # The overlap of steps is in the residuals too, and the sizes allow for it already.
        widening = np.maximum(inflation(residuals, steps.terms["start"].T) / steps.overlap, 1)
        sizes = fits.size[:, None] / widening
        alone = fits.with_growth[:, fits.columns("start")] * np.sqrt(sizes)
        parts.append((fit.scores / np.sqrt(widening), alone, sizes))
    return Growth(steps, width, *np.concatenate(parts, axis=1))
