"""From probabilities to a verdict on each pair. In a matrix, the row is the consumer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import combinations

import numpy as np

from inference.discovery.events import EventEvidence
from inference.discovery.evidence import AbundanceEvidence
from inference.discovery.judging import among_all, from_abundances
from inference.discovery.networks import SUREST, prior_probabilities, prior_probability
from inference.discovery.reasons import Reasons
from inference.discovery.series import prepare, problems
from inference.priors import Priors
from inference.stream import Array, Stream

# A link is called from this probability. On worlds held out of training, that keeps false links
# under one in twenty, and under one in twenty of the communities without any link.
PRESENT = 0.85
# A pair is absent below this share of the chance that it had before the data.
ABSENT = 0.06
# Evidence for a direction that is ruled out passes to the other, but for this share of it.
MISTAKEN = 0.05
IN_A_LOOP = (
    "it looks like feeding, but is part of a loop in which each seems to eat the next; competitors "
    "that replace one another in turn look the same"
)

# The log odds of a link, in x and x², where x = log10(consumer's mass / resource's mass). They are
# from a logistic regression over the 290 webs of GATEWAy, whose intercept is not used.
LINEAR, QUADRATIC = 0.598, -0.0522
# The most by which the odds of a link without a stated probability are multiplied or divided.
# Parasites are smaller than their hosts, and a list of links is seldom complete. It also keeps
# masses from lifting any link to `PRESENT` before the data.
LARGEST_FACTOR = 4.0

# Surveys are taken in groups of about this many counts, which keeps memory flat.
COUNTS_AT_ONCE = 12_000


class Verdict(StrEnum):
    """Whether one species of a pair eats the other."""

    PRESENT = "present"
    UNDETERMINED = "undetermined"
    ABSENT = "absent"


@dataclass(frozen=True)
class Pair:
    """The finding for two species, in the likelier direction.

    Attributes:
        resource: The one that is eaten. Unless the link is present, this is only a leaning.
        consumer: The one that eats.
        support: ``m / (1 + m)``, where ``m`` is the odds as a multiple of those that a link
            needs. So a link is present from 0.5.
        verdict: ``present``, ``undetermined`` or ``absent``.
        reason: Why, in plain words.
        probability: That the consumer eats the resource.
        probability_without_priors: The same from the data alone, with no prior knowledge.
    """

    resource: str
    consumer: str
    support: float
    verdict: Verdict
    reason: str
    probability: float
    probability_without_priors: float


def support(probability: float) -> float:
    """The probability on a scale where 0.5 is what a link needs."""
    met, unmet = probability * (1 - PRESENT), (1 - probability) * PRESENT
    return met / (met + unmet)


def absent_below(count: int) -> float:
    """The chance of a link, in either direction, under which a pair may be absent."""
    return ABSENT * 2 * prior_probability(count)


def decide(
    species: tuple[str, ...],
    evidence: AbundanceEvidence,
    priors: Priors,
    events: EventEvidence | None,
) -> tuple[tuple[Pair, ...], Array]:
    """Every pair, with the links first and the absent last; and the probabilities behind them."""
    chances = (events or evidence).probabilities
    unaided = constrained(chances, species, Priors())[0] if priors else None
    unshifted = constrained(chances, species, priors.certain)[0] if priors.is_soft else None
    chances, allowed, loops = constrained(chances, species, priors)
    unaided = chances if unaided is None else unaided
    unshifted = chances if unshifted is None else unshifted
    # Masses and likely links can keep a pair in doubt, but only the data can rule it out.
    either = np.maximum(chances + chances.T, unshifted + unshifted.T)
    reasons, unlikely = Reasons(evidence, events), absent_below(len(species))
    required = set(map(tuple, priors.required))

    def judged(first: int, second: int) -> Pair:
        eater, food = max((second, first), (first, second), key=lambda link: chances[link])
        link, chance = (species[food], species[eater]), float(chances[eater, food])
        if link in required:
            verdict, reason = Verdict.PRESENT, "required by prior knowledge"
        elif not (allowed[eater, food] or allowed[food, eater]):
            verdict, reason = Verdict.ABSENT, "ruled out by prior knowledge"
        elif chance >= PRESENT > unshifted[eater, food]:
            verdict, reason = Verdict.PRESENT, reasons.aided(*link, unaided[eater, food])
        elif chance >= PRESENT:
            verdict, reason = Verdict.PRESENT, reasons.presence(*link)
        elif loops[eater, food]:
            verdict, reason = Verdict.UNDETERMINED, IN_A_LOOP
        elif either[eater, food] < unlikely and not reasons.low_power(*link):
            verdict, reason = Verdict.ABSENT, reasons.absence(*link)
        else:
            verdict, reason = Verdict.UNDETERMINED, reasons.doubt(*link, unshifted[eater, food])
        return Pair(*link, support(chance), verdict, reason, chance, float(unaided[eater, food]))

    pairs = [judged(*pair) for pair in combinations(range(len(species)), 2)]
    order = list(Verdict)
    pairs.sort(key=lambda pair: (order.index(pair.verdict), -pair.probability))
    return tuple(pairs), chances


def constrained(
    chances: Array, species: tuple[str, ...], priors: Priors
) -> tuple[Array, np.ndarray, np.ndarray]:
    """The probabilities given what is known, and that feeding forms no other loop.

    A loop of confident links casts doubt on them all, so each gets even odds.

    Returns:
        The probabilities, of one survey or of several along a first axis; the links that prior
        knowledge allows; and those that were in a loop.
    """
    required = np.zeros(chances.shape[-2:], dtype=bool)
    for resource, consumer in priors.required:
        required[species.index(consumer), species.index(resource)] = True
    allowed = np.array([[priors.may_eat(food, eater) for food in species] for eater in species])
    above = _reachable(required)
    allowed &= ~(above.T & ~above) & ~required.T | required  # A loop that was given stands.
    chances = _given(chances, allowed, required)
    if priors.is_soft:
        before = _given(prior_probabilities(len(species)), allowed, required)
        chances = np.where(required, 1, shifted(chances, odds_factors(before, species, priors)))
    called = chances >= PRESENT
    loops = called & _reachable(called).mT & ~required
    return np.where(loops, 0.5, chances), allowed, loops


def _given(chances: Array, allowed: np.ndarray, required: np.ndarray) -> Array:
    excluded = chances * ~allowed
    chances = chances * allowed / (1 - (1 - MISTAKEN) * (excluded + excluded.mT))
    return np.where(required, 1, chances)


def _reachable(links: np.ndarray) -> np.ndarray:
    """Where a chain of links leads from the row to the column (Warshall's algorithm)."""
    for species in range(links.shape[-1]):
        links = links | (links[..., species, None] & links[..., species, None, :])
    return links


def odds_factors(before: Array, species: Sequence[str], priors: Priors) -> Array:
    """What the masses and likely links multiply each link's odds by, against "neither eats".

    A likely link gets its stated probability. The others share what is left of the expected
    number of links, by their masses, as far as `LARGEST_FACTOR` allows.

    Args:
        before: The probabilities before the data, given what is known for certain.
        species: The names of its rows and columns.
        priors: The masses and the likely links.
    """
    uncertain = (before > 0) & (before + before.T < 1)
    odds = np.divide(before, 1 - before - before.T, out=np.zeros_like(before), where=uncertain)
    stated = uncertain * np.array(
        [[priors.likely.get((food, eater), 0.0) for food in species] for eater in species]
    )
    stated /= np.maximum(1, (stated + stated.T) / SUREST)  # Only one can eat the other.
    logs = np.log10([priors.masses.get(name, np.nan) for name in species])
    ratio = logs[:, None] - logs
    weighed = uncertain & ~np.isnan(ratio)

    def by_mass(offset: float) -> Array:
        return np.where(weighed, _bounded(LINEAR * ratio + QUADRATIC * ratio**2 + offset), 1)

    sized = _keeping_the_total(by_mass, before)

    def with_stated(offset: float) -> Array:
        factors = _bounded(np.log(sized) + offset)
        reverse = np.where(stated > 0, 0, odds * factors).T
        wanted = stated / (1 - stated - stated.T) * (1 + reverse)
        return np.divide(wanted, odds, out=factors, where=stated > 0)

    return _keeping_the_total(with_stated, before) if stated.any() else sized


def shifted(chances: Array, factors: Array) -> Array:
    """The probabilities, of one survey or of several, with their odds multiplied."""
    raised = chances * factors
    neither = np.maximum(1 - chances - chances.mT, 0)
    return np.minimum(raised / (neither + raised + raised.mT), np.maximum(chances, SUREST))


def _bounded(log_factors: Array) -> Array:
    return np.exp(log_factors.clip(-np.log(LARGEST_FACTOR), np.log(LARGEST_FACTOR)))


def _keeping_the_total(factors: Callable[[float], Array], before: Array) -> Array:
    """The factors at the offset that comes nearest to keeping the expected number of links."""
    low, high = -100.0, 100.0
    # Bisection, since the total rises with the offset and may never reach its aim.
    while high - low > 1e-10:
        middle = (low + high) / 2
        too_many = shifted(before, factors(middle)).sum() > before.sum()
        low, high = (low, middle) if too_many else (middle, high)
    return factors(low)


def link_probabilities(
    schedule: Stream, counts: Array, priors: Priors | None = None, season: float | None = None
) -> Array:
    """Each survey's `Discovery.probabilities`. A link is present from `PRESENT`.

    Args:
        schedule: The species, times, replicates and covariates that the surveys share.
        counts: Abundances, never shares of a total, as ``(surveys, rows, species)``. A row
            without any count must be one in every survey.
        priors: As for `discover`.
        season: Likewise.
    """
    surveys, rows, count = counts.shape
    chances = np.tile(prior_probabilities(count), (surveys, 1, 1))
    patterns, which = np.unique(problems(counts) == 0, axis=0, return_inverse=True)
    size = max(1, COUNTS_AT_ONCE // (rows * count))
    for number, usable in enumerate(patterns):
        alike, columns = np.flatnonzero(which == number), np.flatnonzero(usable)
        for group in np.split(alike, range(size, len(alike), size)) if len(columns) > 1 else ():
            if series := prepare(schedule, counts[group][:, :, columns], season):
                chances[group] = among_all(from_abundances(series), columns, count)
    return constrained(chances, schedule.species, priors or Priors())[0]
