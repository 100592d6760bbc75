"""What a discovery rests on and what limits it, in plain words."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from inference.discovery.evidence import AbundanceEvidence
from inference.discovery.series import Series
from inference.discovery.statistics import MOST_TRAINED
from inference.discovery.verdicts import LARGEST_FACTOR, PRESENT, Pair, Verdict, absent_below
from inference.priors import Priors
from inference.series.abundances import removal_notes, removal_warnings
from inference.series.calendar import calendar_unit
from inference.series.gaps import YEAR, usual_interval
from inference.stats.least_squares import residualise
from inference.stream import Array, Stream
from inference.words import counted, listed

UNFAMILIAR = (
    "This stream is unlike the simulated worlds that the method learnt from, so its probabilities "
    "were pulled {pull:.0%} of the way back to what they were before the data. Check that the "
    "columns are abundances."
)
SEASONAL = (
    "The counts repeat every {period:g}{unit}, as if by a season, and no season was given. Species "
    "that peak at different times of year can pose as a link, or hide one. If a season or a "
    "schedule is the cause, give --season {period:g}."
)
UNSEEN = (
    "A low probability does not rule out an undetermined pair. Where a link could have gone "
    "unseen, it says only that none was seen, and can be far too low."
)

# A year in days, weeks, fortnights, months, quarters and years; and a day in hours.
CALENDAR = (YEAR, 52, 26, 12, 4, 1, 24)
# A plain season holds this share of the variance of the more seasonal half of the species.
LEAST_SHARE = 0.2
# A season keeps its phase, and a population's own cycle drifts. So a season's peak in the
# periodogram is this many times its neighbours, over at least this many turns. A period that is
# not in the calendar needs more of both.
IN_CALENDAR, ELSEWHERE = (6, 2.9), (40, 6)
NEIGHBOURS = np.array([-2, -1, 1, 2])
MOST_BINS = 2**20


def explain(stream: Stream, evidence: AbundanceEvidence, priors: Priors) -> list[str]:
    """The evidence that was used."""
    whys = "; ".join(dict.fromkeys(evidence.untested.values()))
    known = knowledge_used(stream.species, priors)
    if evidence.series is None or evidence.growth is None:
        return [f"Nothing was tested: {whys}.", *known]
    series, runs, width = evidence.series, len(stream.spans), evidence.growth.width
    data = f"{len(series.time):,} rows" + (f" in {runs} pooled replicates" if runs > 1 else "")
    sentences = [
        f"Networks trained on simulated communities read how each species' growth follows the "
        f"others ({data}). A link is present from a probability of {PRESENT:g}. Each t is from a "
        "regression of growth on all log abundances"
        + (f", averaged over {width} rows." if width > 1 else ".")
    ]
    if stream.covariates:
        sentences.append(f"The effects of {', '.join(stream.covariates)} were allowed for.")
    if harmonics := int(series.harmonics[0]):
        trend = " and a trend" if series.season[0, :, 0].any() else ""
        terms = f"{harmonics} harmonic{'s' * (harmonics > 1)}{trend}"
        sentences.append(f"The season was allowed for with {terms}.")
    sentences += removal_notes(stream)
    return [*sentences, *[f"Left out: {whys}."] * bool(whys), *known]


def knowledge_used(species: Sequence[str], priors: Priors) -> list[str]:
    """What each kind of prior knowledge did."""
    sentences = []
    if priors.certain:
        which = "certain part of the prior knowledge" if priors.is_soft else "prior knowledge given"
        sentences.append(f"The {which} was taken as true.")
    if len(priors.masses) == 1:
        sentences.append("Only one species has a mass, so masses changed nothing.")
    elif priors.masses:
        lacking = [name for name in species if name not in priors.masses]
        sentences.append(
            "Body masses shifted the odds towards consumers that are larger than their food, by a "
            f"factor of at most {LARGEST_FACTOR:g}."
            + (f" No mass was given for {listed(map(repr, lacking), 6)}." if lacking else "")
        )
    required = set(map(tuple, priors.required))
    stated = [link for link, probability in priors.likely.items() if probability]
    overruled = [link for link in stated if not priors.may_eat(*link) or link[::-1] in required]
    if used := set(stated) - set(overruled) - required:
        sentences.append(f"{counted(len(used), 'likely link')} began at the probability given.")
    if overruled:
        meals = listed((f"{consumer} eats {resource}" for resource, consumer in overruled), 6)
        sentences.append(f"Given as likely, but ruled out by other prior knowledge: {meals}.")
    return sentences


def caveats(stream: Stream, evidence: AbundanceEvidence, pairs: Sequence[Pair]) -> list[str]:
    """What could still mislead, and what would help."""
    sentences, verdicts = [], {pair.verdict for pair in pairs}
    if Verdict.PRESENT in verdicts and evidence.tested:
        sentences.append(
            "An uncounted species, or a condition that was not given, can pose as a link."
        )
    if len(evidence.tested) > MOST_TRAINED:
        sentences.append(
            f"The method learnt from webs of up to {MOST_TRAINED} species, so its probabilities "
            "are less exact for this one."
        )
    low = absent_below(len(stream.species))
    if any(pair.verdict is Verdict.UNDETERMINED and pair.probability < low for pair in pairs):
        sentences.append(UNSEEN)
    if Verdict.UNDETERMINED in verdicts and not stream.shares:
        sentences.append(
            "“foodweb plan FILE” estimates how much more counting would settle the undetermined "
            "pairs."
        )
    return sentences


def warnings(stream: Stream, evidence: AbundanceEvidence) -> list[str]:
    """Why the whole result may be wrong."""
    unfamiliar = [UNFAMILIAR.format(pull=max(1 - evidence.trust, 0.01))] * (evidence.trust < 1)
    series, unit = evidence.series, f" {'time units' if stream.epoch is None else 'days'}"
    period = None if series is None or series.harmonics[0] else plain_season(stream, series)
    seasonal = [SEASONAL.format(period=period, unit=unit)] if period else []
    return [*stream.warnings, *removal_warnings(stream), *unfamiliar, *seasonal]


def reversed_links(species: Sequence[str], unaided: Array, priors: Priors) -> list[str]:
    """Of the links that were given, where the data alone would call the opposite one."""
    given = [*priors.required, *(link for link, chance in priors.likely.items() if chance > 0.5)]
    meals = [
        f"{resource} eats {consumer} ({min(chance, 0.99):.2f})"
        for resource, consumer in given
        if (chance := unaided[species.index(resource), species.index(consumer)]) >= PRESENT
    ]
    sentence = (
        f"The data contradict {counted(len(meals), 'link')} that you gave. By themselves they say "
        f"the opposite: {listed(meals)}. Check that the names are not swapped: the resource is "
        "eaten, and the consumer eats."
    )
    return [sentence] if meals else []


def plain_season(stream: Stream, series: Series) -> float | None:
    """The period of a season that the covariates leave in the stream's series, if one is plain."""
    step, time = usual_interval(stream), series.calendar - series.calendar.min()
    span, rows = time.max() + step, len(time)
    design = np.column_stack([np.ones(rows), time / span, series.covariates[0]])
    logs = residualise(series.logs[0], design) / (series.logs[0].std(axis=0) + 1e-9)

    def share(frequency: float) -> float:
        shares = 2 * np.abs(np.exp(2j * np.pi * frequency * time) @ logs / rows) ** 2
        return float(np.sort(shares)[len(shares) // 2 :].mean())

    def is_plain(period: float, sharpness: float, turns: float) -> bool:
        if not 2.9 * step <= period <= span / turns or (held := share(1 / period)) < LEAST_SHARE:
            return False
        return held >= sharpness * np.mean([share(each) for each in 1 / period + NEIGHBOURS / span])

    # Where the unit is known, `choose_season` has judged the year and the day already.
    for period in () if calendar_unit(stream) else CALENDAR:
        if is_plain(period, *IN_CALENDAR):
            return period
    period = _strongest_period(time / step, logs) * step
    return float(f"{period:.3g}") if is_plain(period, *ELSEWHERE) else None


def _strongest_period(steps: Array, logs: Array) -> float:
    """Where the species' summed periodogram peaks, in steps; infinite if it is too long to take."""
    if (size := fft.next_fast_len(16 * int(steps.max() + 1), real=True)) > MOST_BINS:
        return np.inf
    bins = steps.round().astype(int)
    power = sum(np.abs(fft.rfft(np.bincount(bins, column), size)) ** 2 for column in logs.T)
    return size / max(int(np.argmax(power)), 1)
