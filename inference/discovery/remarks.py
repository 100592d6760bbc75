"""What a discovery rests on and what limits it, in plain words."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from inference.discovery.events import EventEvidence
from inference.discovery.evidence import AbundanceEvidence
from inference.discovery.series import Series
from inference.discovery.verdicts import LARGEST_FACTOR, PRESENT, Pair, Verdict, absent_below
from inference.priors import Priors
from inference.series.abundances import removal_notes, removal_warnings
from inference.series.calendar import calendar_unit
from inference.series.gaps import usual_interval
from inference.series.seasons import CALENDAR_PERIODS, NEIGHBOURS, season_warnings
from inference.showing.remarks import Caveat, Doubt, Note, Remark
from inference.stats.least_squares import residualise
from inference.stream import Array, Stream
from inference.words import counted, listed

# From benchmarks.discovery. A test holds these figures to the communities, where they are at hand.
FIELD_RECORD = Caveat(
    "field-record",
    "The method learnt from simulations and does far worse in the field: on 15 real communities it "
    "found only 2 of 78 known links (most listed by a language model, not observed) and called 0 "
    "that are known to be false, so a link that it misses may well be there.",
)
HIDDEN_CAUSE = Caveat(
    "hidden-cause", "An uncounted species, or a condition that was not given, can pose as a link."
)
UNSEEN = Caveat(
    "unseen-links",
    "A low probability does not rule out an undetermined pair. Where a link could have gone "
    "unseen, it says only that none was seen, and can be far too low.",
)

# A plain season holds this share of the variance of the more seasonal half of the species.
LEAST_SHARE = 0.2
# A season keeps its phase, and a population's own cycle drifts. So a season's peak in the
# periodogram is this many times its neighbours, over at least this many turns. A period that is
# not in the calendar needs more of both.
IN_CALENDAR, ELSEWHERE = (6, 2.9), (40, 6)
MOST_BINS = 2**20


def method(stream: Stream, evidence: AbundanceEvidence, events: EventEvidence | None) -> str:
    """The evidence that was used, or why there is none."""
    if evidence.series is None or evidence.growth is None:
        return f"Nothing was tested: {_why_untested(evidence)}."
    runs, width = len(stream.spans), evidence.growth.width
    pooled = f" in {runs} pooled replicates" if runs > 1 else ""
    averaged = f", averaged over {width} rows" if width > 1 else ""
    text = (
        "Networks trained on simulated communities read how each species' growth follows the "
        f"others ({len(evidence.series.time):,} rows{pooled}). Each t is an effect in standard "
        f"errors, from a regression of growth on all log abundances{averaged}."
    )
    if events:
        text += (
            f" The births and deaths of {events.rows:,} rows were weighed too: a resource dies "
            "faster when its consumer is many, and a chance surplus of its deaths comes with a "
            "surplus of its consumer's births."
        )
    return text


def doubts(stream: Stream, evidence: AbundanceEvidence, season: float | None) -> Iterator[Remark]:
    """Why the whole result may be wrong."""
    yield from season_warnings(stream, season)
    yield from stream.doubts
    yield from removal_warnings(stream)
    if evidence.trust < 1:
        yield Doubt(
            "unfamiliar",
            "This stream is unlike the simulated worlds that the method learnt from, so its "
            f"probabilities were pulled {max(1 - evidence.trust, 0.01):.0%} of the way back to "
            "what they were before the data. Check that the columns are abundances.",
        )
    series, unit = evidence.series, stream.time_unit or "time units"
    if series and not series.harmonics[0] and (period := plain_season(stream, series)):
        yield Doubt(
            "plain-season",
            f"The counts repeat every {period:g} {unit}, as if by a "
            "season, and none was allowed for. Species that peak at different times of year can "
            "pose as a link, or hide one. If a season or a schedule is the cause, give --season "
            f"{period:g}.",
        )


def reversed_links(species: Sequence[str], unaided: Array, priors: Priors) -> Iterator[Doubt]:
    """Of the links that were given, where the data alone would call the opposite one."""
    given = [*priors.required, *(link for link, chance in priors.likely.items() if chance > 0.5)]
    if meals := [
        f"{resource} eats {consumer} ({min(chance, 0.99):.2f})"
        for resource, consumer in given
        if (chance := unaided[species.index(resource), species.index(consumer)]) >= PRESENT
        and (consumer, resource) not in map(tuple, given)
    ]:
        yield Doubt(
            "reversed-links",
            f"The data contradict {counted(len(meals), 'link')} that you gave. By themselves they "
            f"say the opposite: {listed(meals)}. Check that the names are not swapped: the "
            "resource is eaten, and the consumer eats.",
        )


def caveats(stream: Stream, evidence: AbundanceEvidence, pairs: Sequence[Pair]) -> Iterator[Caveat]:
    """What could still mislead."""
    if not evidence.tested:
        return
    if not _is_simulated(stream):
        yield FIELD_RECORD
        if any(pair.verdict is Verdict.PRESENT for pair in pairs):
            yield HIDDEN_CAUSE
    low = absent_below(len(stream.species))
    if any(pair.verdict is Verdict.UNDETERMINED and pair.probability < low for pair in pairs):
        yield UNSEEN


def allowances(stream: Stream, evidence: AbundanceEvidence) -> Iterator[Remark]:
    """What was allowed for, and which species were left out."""
    if (series := evidence.series) is None:
        return
    if stream.covariates:
        yield Note("covariates", f"The effects of {listed(stream.covariates)} were allowed for.")
    if harmonics := int(series.harmonics[0]):
        trend = " and a trend" if series.season[0, :, 0].any() else ""
        terms = f"{counted(harmonics, 'harmonic')}{trend}"
        yield Note("season-terms", f"The season was allowed for with {terms}.")
    yield from removal_notes(stream)
    if evidence.untested:
        yield Note("species-left-out", f"Left out: {_why_untested(evidence)}.")


def knowledge_used(species: Sequence[str], priors: Priors) -> Iterator[Note]:
    """What each kind of prior knowledge did."""
    if priors.certain:
        which = "certain part of the prior knowledge" if priors.is_soft else "prior knowledge given"
        yield Note("certain-knowledge", f"The {which} was taken as true.")
    if len(priors.masses) == 1:
        yield Note("one-mass", "Only one species has a mass, so masses changed nothing.")
    elif priors.masses:
        lacking = [name for name in species if name not in priors.masses]
        yield Note(
            "masses",
            "Body masses shifted the odds towards consumers that are larger than their food, by a "
            f"factor of at most {LARGEST_FACTOR:g}."
            + (f" No mass was given for {listed(lacking)}." if lacking else ""),
        )
    required = set(map(tuple, priors.required))
    stated = [link for link, probability in priors.likely.items() if probability]
    overruled = [link for link in stated if not priors.may_eat(*link) or link[::-1] in required]
    if used := set(stated) - set(overruled) - required:
        links = counted(len(used), "likely link")
        yield Note("likely-links", f"{links} began at the probability given.")
    if overruled:
        meals = listed(f"{consumer} eats {resource}" for resource, consumer in overruled)
        text = f"Given as likely, but ruled out by other prior knowledge: {meals}."
        yield Note("likely-links-overruled", text)


def _why_untested(evidence: AbundanceEvidence) -> str:
    return "; ".join(dict.fromkeys(evidence.untested.values()))


def _is_simulated(stream: Stream) -> bool:
    """Whether it counts who was eaten by whom, as our simulator does and no survey can."""
    return bool(stream.head(1).meals)


def plain_season(stream: Stream, series: Series) -> float | None:
    """The period of a season that the covariates leave in the stream's series, if one is plain.

    The times do not explain it, so only the user can say if it is a season.
    """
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
    periods = () if calendar_unit(stream) else CALENDAR_PERIODS
    if plain := [period for period in periods if is_plain(period, *IN_CALENDAR)]:
        return max(plain, key=lambda period: share(1 / period))
    period = _strongest_period(time / step, logs) * step
    return float(f"{period:.3g}") if is_plain(period, *ELSEWHERE) else None


def _strongest_period(steps: Array, logs: Array) -> float:
    """Where the species' summed periodogram peaks, in steps; infinite if it is too long to take."""
    if (size := fft.next_fast_len(16 * int(steps.max() + 1), real=True)) > MOST_BINS:
        return np.inf
    bins = steps.round().astype(int)
    power = sum(np.abs(fft.rfft(np.bincount(bins, column), size)) ** 2 for column in logs.T)
    return size / max(int(np.argmax(power)), 1)
