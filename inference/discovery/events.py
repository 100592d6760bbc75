"""Evidence of feeding: a chance surplus of a resource's deaths comes with its consumer's births.

Each count is replaced by its square root, which gives Poisson counts of any size one variance
(Anscombe 1948, Biometrika 35:246). What the abundances and all earlier counts predict of it is
removed by a vector autoregression, which leaves its *innovation*. A consumer's births are then
correlated with a resource's deaths, given the deaths of all other species in the same row. That
condition keeps a plant's deaths from passing, through the herbivore, for the predator's food.

The correlation then becomes a Bayes factor. Without a link it is near zero but not at it, since
species also share space and food. With one it is positive, and of any size. Both spread as the
counts become overdispersed, so counts that are summed over a long time say less. The constants
were set on runs of our own simulator.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from inference.series.abundances import covariate_values, latest_abundances, leading_to
from inference.series.gaps import stretches, usual_interval
from inference.showing.remarks import Caveat
from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream
from inference.words import listed

ANSCOMBE = 3 / 8
POISSON_VARIANCE = 1 / 4  # of the square root of a count
MEMORIES = (1, 3, 12)  # rows; averages of earlier counts stand in for energy and spatial pattern
WARM_UP = 3  # rows with counts that a stretch needs before those averages mean anything
LEAST_ROWS_PER_PREDICTOR = 2  # with fewer, only the shortest memory is used
# The autoregression is linear and the dynamics are not, so it is fitted afresh to pieces of this
# many rows for each predictor. Otherwise its errors in a crash coincide in unrelated species.
ROWS_PER_PREDICTOR = 6
LEAST_DOF = 20  # residual degrees of freedom, for the normal approximation
LEAST_EVENTFUL_ROWS = 10  # fewer rows with an event cannot show a coincidence
RIDGE = 1e-9  # on unit columns; lets predictors be collinear, as n = n + births - deaths makes them

UNLINKED_SPREAD = 0.022  # standard deviation of the correlation without a link
BACKGROUND = 0.5  # and the share of the background that outlasts allowing for the other deaths
LINKED_MEDIAN = 0.17  # with a link it is log-normal, with this median
LINKED_SPREAD = 0.7  # and this standard deviation of its logarithm
EVEN_BALANCE = 0.2  # where one total of events is a smaller share of the other, a link shows less
FOLLOW_MEALS = 0.5  # prior probability that a consumer's births follow its meals at all
HIDDEN = 0.25  # and, if they do, that a food is still too poor or too rare to show
LINKED = 0.1  # prior probability of a link, in judging whether births follow any meal
MAX_LOG_BAYES_FACTOR = 15.0  # as a natural logarithm; more would claim that the model is exact
NOTABLE = 1.0  # the least logarithm of a Bayes factor that is worth a reason
SUMMED = 4.0  # the median dispersion from which counts are taken to cover many encounters
NODES = 64  # quantiles over which the log-normal is integrated


@dataclass(frozen=True, eq=False)
class Correlations:
    """Partial correlations of births and deaths. Each array is indexed ``[consumer, resource]``.

    Attributes:
        tested: Which ordered pairs have the counts for it. Other entries mean nothing.
        estimate: Fisher's ``z`` of the correlation.
        error: Its standard error if there is none, robust to unequal variances.
        dispersion: The innovations' variance over a Poisson count's, at least 1, as the geometric
            mean of the two. It grows with the time over which counts are summed.
        balance: The lesser of the two totals of events over the greater.
        background: The median correlation of counts that no link would join, such as the births
            of two species; at least 0. Weather or the effort of counting raises it.
        rows: How many rows were used.
    """

    tested: Mask
    estimate: Array
    error: Array
    dispersion: Array
    balance: Array
    background: float
    rows: int


def has_counts(stream: Stream) -> bool:
    """Whether one species has counts of births and another has counts of deaths."""
    known = np.isfinite([stream.events("births"), stream.events("deaths")]).sum(axis=1) > 0
    return bool(_pairs(known[0], known[1]).any())


def correlations(stream: Stream) -> Correlations:
    """Correlate every species' births with every other's deaths.

    Raises:
        ValueError: If the stream cannot support it. The message completes "…, because".
    """
    counts = np.hstack([stream.events("births"), stream.events("deaths")])
    # A rare species, or one whose counts are mostly missing, must not cost the others their rows.
    known = (~np.isnan(counts)).sum(axis=0)
    usable = (2 * known > known.max()) & ((counts > 0).sum(axis=0) >= LEAST_EVENTFUL_ROWS)
    usable &= ~(counts % 1 > 0).any(axis=0) & (np.fmax.reduce(counts) > np.fmin.reduce(counts))
    born, died = np.split(usable, 2)
    tested = _pairs(born, died)
    if not tested.any():
        raise ValueError(
            "that takes whole numbers of births of one species and of deaths of another, each "
            f"above zero in {LEAST_EVENTFUL_ROWS} rows or more"
        )
    innovations, dof = _innovations(stream, counts[:, usable])
    estimate, error = np.zeros(tested.shape), np.ones(tested.shape)
    block, (births, deaths) = np.ix_(born, died), np.split(innovations, [born.sum()], axis=1)
    estimate[block], error[block] = _partial(births, deaths, dof)

    variance, total = np.ones((2, len(usable)))
    variance[usable] = np.square(innovations).sum(axis=0) / dof / POISSON_VARIANCE
    total[usable] = np.nansum(counts[:, usable], axis=0)
    dispersion = np.sqrt(np.outer(*np.split(np.maximum(variance, 1), 2)))
    ratio = np.divide.outer(*np.split(total, 2))
    balance = np.minimum(ratio, 1 / ratio)
    background = _background(innovations, *np.divmod(np.flatnonzero(usable), len(born)))
    return Correlations(tested, estimate, error, dispersion, balance, background, len(innovations))


def _background(innovations: Array, kinds: Rows, species: Rows) -> float:
    controls = np.triu((kinds[:, None] == kinds) | (species[:, None] == species), 1)
    products = innovations.T @ innovations
    sizes = np.sqrt(np.diag(products) + RIDGE)
    values = (products / np.outer(sizes, sizes))[controls]
    return max(0.0, float(np.median(values))) if len(values) else 0.0


def _pairs(consumers: Mask, resources: Mask) -> Mask:
    return np.outer(consumers, resources) & ~np.eye(len(consumers), dtype=bool)


def _innovations(stream: Stream, counts: Array) -> tuple[Array, int]:
    """What the past does not predict of each root count, and its degrees of freedom."""
    starts = np.zeros(len(stream), dtype=bool)
    starts[[stretch.start for stretch in stretches(stream)]] = True
    counted = np.flatnonzero(~starts & ~np.isnan(counts).any(axis=1))
    stretch = np.cumsum(starts)[counted]
    roots = np.sqrt(counts[counted] + ANSCOMBE)
    # A longer step holds more events of every kind, which must not pass for a coincidence.
    durations = stream.time[counted] - stream.time[counted - 1]
    exposure = np.sqrt(durations / usual_interval(stream))[:, None]
    rates = pd.DataFrame(roots / exposure).groupby(stretch)
    rows = np.flatnonzero(rates.cumcount() >= WARM_UP)

    abundances = np.sqrt(np.nan_to_num(latest_abundances(stream)[counted[rows] - 1]))
    conditions = leading_to(stream, covariate_values(stream))[counted[rows]]
    present = [np.ones((len(rows), 1)), abundances, conditions]
    fixed, each = 1 + sum(part.shape[1] for part in present), counts.shape[1]
    plenty = len(rows) >= LEAST_ROWS_PER_PREDICTOR * (fixed + each * len(MEMORIES)) + LEAST_DOF
    memories = MEMORIES if plenty else MEMORIES[:1]
    predictors = fixed + each * len(memories)
    if len(rows) < (needed := predictors + each + LEAST_DOF):
        raise ValueError(f"these species need {needed} rows with counts, and have {len(rows)}")
    past = [rates.ewm(alpha=1 / memory).mean().to_numpy()[rows - 1] for memory in memories]
    design = np.hstack([*present, *past]) * exposure[rows]
    pieces = max(1, len(rows) // (ROWS_PER_PREDICTOR * predictors))
    residuals = map(_residuals, np.array_split(design, pieces), np.array_split(roots[rows], pieces))
    return np.vstack(list(residuals)), len(rows) - pieces * predictors


def _residuals(design: Array, responses: Array) -> Array:
    design, responses = design - design.mean(axis=0), responses - responses.mean(axis=0)
    return responses - design @ (_inverse_gram(design) @ (design.T @ responses))


def _partial(births: Array, deaths: Array, dof: int) -> tuple[Array, Array]:
    """Fisher's ``z`` of each column of births with each of deaths, given the other deaths."""
    precision = _inverse_gram(deaths)
    own = deaths @ precision / np.diag(precision)
    slopes = births.T @ deaths @ precision
    rest = births - deaths @ slopes.T
    # Given the other deaths, the births are rest + slope × own. These are the sums, and the sums
    # of squares, of their products with own, expanded so that no pair needs a pass over the rows.
    own_squares = np.square(own)
    size = own_squares.sum(axis=0)
    squared_products = (
        np.square(rest).T @ own_squares
        + 2 * slopes * (rest.T @ (own * own_squares))
        + np.square(slopes) * np.square(own_squares).sum(axis=0)
    )
    dof_share = (dof - deaths.shape[1] + 1) / len(births)
    unexplained = np.square(rest).sum(axis=0)[:, None]
    scale = np.sqrt(size * unexplained) + np.finfo(float).tiny
    # sinh(z) is the correlation over the root of the share that it leaves unexplained.
    sinh = slopes * size / scale
    estimate = np.arcsinh(sinh)
    shrinkage = np.divide(estimate, sinh, out=np.ones_like(sinh), where=sinh != 0)
    return estimate, np.sqrt(np.maximum(squared_products, 0) / dof_share) / scale * shrinkage


def _inverse_gram(columns: Array) -> Array:
    """The inverse of ``columns.T @ columns``. A column of rounding error counts as zero."""
    gram = columns.T @ columns
    diagonal = np.diag(gram)
    scale = np.sqrt(np.maximum(diagonal, RIDGE * len(columns)))
    scales = np.outer(scale, scale)
    return np.asarray(np.linalg.inv(gram / scales + RIDGE * np.eye(len(gram))) / scales)


@dataclass(frozen=True, eq=False)
class EventEvidence:
    """What the counted births and deaths say of each link.

    Attributes:
        species: The names, in the order of the arrays, which are indexed ``[consumer, resource]``.
        log_bayes_factor: The natural logarithm of the odds factor for "the consumer eats the
            resource" against "it does not". Zero where the counts say nothing.
        scores: The correlation of births with deaths, in standard errors; NaN if not tested.
        rows: How many rows were used; 0 if none could be.
        remarks: What limits the evidence.
    """

    species: tuple[str, ...]
    log_bayes_factor: Array
    scores: Array
    rows: int
    remarks: tuple[Caveat, ...]

    def supports(self, resource: str, consumer: str) -> bool:
        """Whether the counts speak notably for this link."""
        place = self.species.index(consumer), self.species.index(resource)
        return bool(self.log_bayes_factor[place] > NOTABLE)

    def reason(self, resource: str, consumer: str) -> str:
        """What the counts say of this link, as a clause; empty if that is little."""
        place = self.species.index(consumer), self.species.index(resource)
        if self.supports(resource, consumer):
            return (
                f"births of {consumer} coincide with deaths of {resource} "
                f"({self.scores[place]:.1f} standard errors)"
            )
        if self.log_bayes_factor[place] < -NOTABLE:
            return f"births of {consumer} follow its meals, but not the deaths of {resource}"
        return ""


def event_evidence(stream: Stream) -> EventEvidence:
    """Weigh each ordered pair by its births and deaths. It never reads the ``eaten_by`` columns.

    A stream whose counts are missing or too few gives no evidence, and a caveat that says why.
    """
    try:
        found = correlations(stream)
    except ValueError as error:
        nothing = np.zeros((len(stream.species),) * 2)
        caveat = Caveat("events-unused", f"Births and deaths were not used, because {error}.")
        return EventEvidence(stream.species, nothing, nothing + np.nan, 0, (caveat,))
    factors = _log_bayes_factors(found)
    scores = np.divide(
        found.estimate, found.error, out=factors + np.nan, where=found.tested & (found.error > 0)
    )
    caveats = tuple(_caveats(np.array(stream.species), found, factors))
    return EventEvidence(stream.species, factors, scores, found.rows, caveats)


def _log_bayes_factors(found: Correlations) -> Array:
    shown = np.where(
        found.tested, np.minimum(_log_likelihood_ratio(found), MAX_LOG_BAYES_FACTOR), 0
    )
    ratio = HIDDEN + (1 - HIDDEN) * np.exp(shown)
    # If a consumer's births follow the deaths of one food but not of another, that counts against
    # the second link.
    seen = (1 - 1 / (1 + LINKED * np.maximum(ratio - 1, 0))).max(axis=1, keepdims=True)
    return np.log1p(np.where(ratio > 1, FOLLOW_MEALS, seen) * (ratio - 1))


def _log_likelihood_ratio(found: Correlations) -> Array:
    """Of a link that shows in the counts, against none."""
    scale = np.sqrt(found.dispersion)
    variance = np.square(found.error) + np.square(UNLINKED_SPREAD * scale)
    variance += np.square(BACKGROUND * found.background)
    median = LINKED_MEDIAN * scale * np.sqrt(np.minimum(found.balance / EVEN_BALANCE, 1))
    quantiles = [NormalDist(0, LINKED_SPREAD).inv_cdf((k + 0.5) / NODES) for k in range(NODES)]
    effects = np.multiply.outer(np.exp(quantiles), median)
    ratios = effects * (found.estimate - effects / 2) / variance
    return np.asarray(np.logaddexp.reduce(ratios) - np.log(NODES))


def _caveats(species: np.ndarray, found: Correlations, factors: Array) -> Iterator[Caveat]:
    untested = species[~(found.tested.any(axis=0) & found.tested.any(axis=1))]
    if len(untested):
        yield Caveat(
            "events-lacking",
            f"Births or deaths are not counted, or too few, for {listed(untested)}: links that "
            "would show in them rest on the abundances.",
        )
    if factors.max() <= NOTABLE:
        yield Caveat(
            "events-silent",
            "No species' births are seen to follow its meals, so the births and deaths say "
            "little for or against any link.",
        )
    elif np.median(found.dispersion[found.tested]) > SUMMED:
        yield Caveat(
            "events-summed",
            "The births and deaths vary far more than chance would make them, as when they are "
            "summed over several steps, so they were given less weight.",
        )
