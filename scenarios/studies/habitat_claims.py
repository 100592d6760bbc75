"""The claims of the two abstracts, and the criteria that were fixed before any run of the study.

An *effect* is the slope of a measure's logarithm against the loss, or against the share of
mutualists, times the range that was tried: the log of the factor from one end to the other. The
webs are the replicates, so each effect is a Series with a value for each web.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from scenarios.studies.claims import Claim
from scenarios.studies.habitat_runs import NO_LOSS

MARGIN = 1.2  # A factor within this is no change.
EARLY_LOSS = 0.5
SPECIES_LOST = 1  # from the mean richness
SIGNED = ("moran_i",)  # These can be negative, so their effects are differences.

STRENGTH, STRENGTH_BY_AREA = "is_mean_published", "is_area_mean"
VARIABILITY, DIVERSITY = "cv_population_published", "shannon_bits"
STRUCTURE = ("links", "generality_published", "vulnerability_published")

RULES = (
    "An effect is the factor by which a measure changes from no loss to the greatest, or from no "
    "mutualists to all, along a line fitted to its logarithm. Its 95% interval is over the webs. A "
    "rise or a fall holds if the interval lies on that side, and does not hold if the mean lies on "
    f"the other. No change holds if the interval is within a factor of {MARGIN}, and does not hold "
    "if it excludes 1 and the mean is beyond that factor. Anything else is undetermined. A claim "
    "of several parts needs them all."
)


@dataclass(frozen=True)
class Part:
    """One thing that a claim needs: what was found, and whether that is it; None if unclear."""

    found: str
    holds: bool | None


def effect(runs: pd.DataFrame, measure: str, cause: str) -> pd.Series:
    """For each web, from the runs of one pattern or of none."""
    values = runs[measure].astype(float)
    values = values if measure in SIGNED else np.log(values.where(values > 0))
    causes = runs[cause] - runs[cause].mean()

    def slope(own: pd.Series) -> float:
        return float(own.to_numpy() @ causes[own.index] / (causes[own.index] ** 2).sum())

    return values.groupby(runs["web"]).apply(slope) * np.ptp(runs[cause])


def loss_effect(runs: pd.DataFrame, pattern: str, measure: str) -> pd.Series:
    """That of one pattern, over all the shares of mutualists that have losses."""
    shares = runs.loc[runs["pattern"] == pattern, "mutualism"]
    chosen = runs["pattern"].isin([NO_LOSS, pattern]) & runs["mutualism"].isin(shares)
    return effect(runs[chosen], measure, "loss")


def mutualism_effect(runs: pd.DataFrame, measure: str) -> pd.Series:
    """That of the share of mutualists, without loss."""
    return effect(runs[runs["pattern"] == NO_LOSS], measure, "mutualism")


def interval(effects: pd.Series) -> np.ndarray:
    """The mean over the webs, and the ends of its 95% interval."""
    half = stats.t.ppf(0.975, len(effects) - 1) * effects.sem(skipna=False)
    return effects.mean(skipna=False) + np.array([0, -half, half])


def habitat_claims(runs: pd.DataFrame) -> list[Claim]:
    """The verdict on each claim."""
    return [*_mutualism_claims(runs), *_loss_claims(runs), _shares_claim(runs), _early_claim(runs)]


def _mutualism_claims(runs: pd.DataFrame) -> list[Claim]:
    return [
        _claim(
            "2016",
            "more mutualism weakens interactions",
            "mean interaction strength falls",
            {"strength": _moves(mutualism_effect(runs, STRENGTH), -1)},
        ),
        _claim(
            "2016",
            "more mutualism increases spatial aggregation",
            "Moran's I rises",
            {"Moran's I": _moves(mutualism_effect(runs, "moran_i"), 1, factor=False)},
        ),
        _claim(
            "2016",
            "mutualism does not change the stability of populations",
            "CV population does not change",
            {"CV population": _stays(mutualism_effect(runs, VARIABILITY))},
        ),
        _claim(
            "2016",
            "mutualism does not change the stability of ranges",
            "CV range, as published, does not change",
            {"CV range": _stays(mutualism_effect(runs, "cv_range_published"))},
        ),
    ]


def _loss_claims(runs: pd.DataFrame) -> list[Claim]:
    def of(pattern: str, measure: str) -> pd.Series:
        return loss_effect(runs, pattern, measure)

    def excess(*measures: str) -> Part:
        """Whether random loss changes them more than contiguous loss does, either way."""
        sizes = [abs(of("random", each)) - abs(of("contiguous", each)) for each in measures]
        return _moves(sum(sizes) / len(sizes), 1)

    between = {}
    named = {"strength": STRENGTH, "CV population": VARIABILITY, "diversity": DIVERSITY}
    for name, measure in named.items():
        random, patchy, contiguous = (
            of(each, measure) for each in ("random", "patchy", "contiguous")
        )
        side = np.sign((contiguous - random).mean())
        between[f"{name}, patchy over random"] = _moves(patchy - random, side)
        between[f"{name}, contiguous over patchy"] = _moves(contiguous - patchy, side)
    return [
        _claim(
            "2019",
            "contiguous loss strengthens interactions, as published",
            "mean interaction strength rises",
            {"strength": _moves(of("contiguous", STRENGTH), 1)},
        ),
        _claim(
            "2019",
            "contiguous loss strengthens interactions, for the living area",
            "mean interaction strength times the living area rises",
            {"strength × area": _moves(of("contiguous", STRENGTH_BY_AREA), 1)},
        ),
        _claim(
            "2019",
            "contiguous loss makes populations more variable",
            "CV population rises",
            {"CV population": _moves(of("contiguous", VARIABILITY), 1)},
        ),
        _claim(
            "2019",
            "random loss does not strengthen interactions",
            "mean interaction strength, as published, falls or does not change",
            {"strength": _stays(of("random", STRENGTH), may_fall=True)},
        ),
        _claim(
            "2019",
            "random loss does not make populations more variable",
            "CV population falls or does not change",
            {"CV population": _stays(of("random", VARIABILITY), may_fall=True)},
        ),
        _claim(
            "2019",
            "random loss instead changes diversity",
            "Shannon diversity rises or falls, and by more than with contiguous loss",
            {"diversity": _changes(of("random", DIVERSITY)), "over contiguous": excess(DIVERSITY)},
        ),
        _claim(
            "2019",
            "random loss instead changes the network's structure",
            "the realised links rise or fall; and they and quantitative generality and "
            "vulnerability, as published, change by more on average than with contiguous loss",
            {"links": _changes(of("random", "links")), "over contiguous": excess(*STRUCTURE)},
        ),
        _claim(
            "2019",
            "patchy loss lies between the other two",
            "for strength, CV population and Shannon diversity, it differs from each of them in "
            "the direction of the other",
            between,
        ),
    ]


def _shares_claim(runs: pd.DataFrame) -> Claim:
    def contrast(own: pd.DataFrame, measure: str) -> pd.Series:
        return loss_effect(own, "contiguous", measure) - loss_effect(own, "random", measure)

    parts = {}
    for name, measure in (("strength", STRENGTH), ("CV population", VARIABILITY)):
        for share in sorted(set(runs.loc[runs["loss"] > 0, "mutualism"])):
            own = runs[runs["mutualism"] == share]
            label = f"{name}, contiguous over random, with {share:.0%} mutualists"
            parts[label] = _moves(contrast(own, measure), 1)
    return _claim(
        "2019",
        "the share of mutualists does not change this",
        "at every share, contiguous loss raises strength and CV population more than random loss",
        parts,
    )


def _early_claim(runs: pd.DataFrame) -> Claim:
    early = runs[runs["loss"] <= EARLY_LOSS]
    richness = early.groupby(["pattern", "loss"])["richness"].mean()
    lost = richness[NO_LOSS, 0] - richness.min()
    return _claim(
        "2019",
        "these changes precede extinctions",
        f"up to a loss of {EARLY_LOSS:.0%}, contiguous loss raises strength and CV population and "
        f"random loss changes diversity, while no mean richness falls by {SPECIES_LOST} species",
        {
            "strength, contiguous": _moves(loss_effect(early, "contiguous", STRENGTH), 1),
            "CV population, contiguous": _moves(loss_effect(early, "contiguous", VARIABILITY), 1),
            "diversity, random": _changes(loss_effect(early, "random", DIVERSITY)),
            "species lost": Part(f"{lost:.2f}", bool(lost < SPECIES_LOST)),
        },
    )


def _moves(effects: pd.Series, side: float, *, factor: bool = True) -> Part:
    """A rise if ``side`` is 1, and a fall if it is -1."""
    middle, *ends = side * interval(effects)
    holds = True if min(ends) > 0 else False if middle <= 0 else None
    return Part(_worded(effects, factor), holds)


def _changes(effects: pd.Series) -> Part:
    return _moves(effects, np.sign(effects.mean()))


def _stays(effects: pd.Series, *, may_fall: bool = False) -> Part:
    middle, low, high = interval(effects)
    most = math.log(MARGIN)
    least = -math.inf if may_fall else -most
    differs = (low > 0 and middle > most) or (high < 0 and middle < least)
    holds = True if least < low and high < most else False if differs else None
    return Part(_worded(effects, True), holds)


def _worded(effects: pd.Series, factor: bool) -> str:
    if effects.isna().any():
        return "not defined in every run"
    if factor:
        return "×{:.2f} ({:.2f} to {:.2f})".format(*np.exp(interval(effects)))
    return "{:+.3f} ({:+.3f} to {:+.3f})".format(*interval(effects))


def _claim(source: str, statement: str, criterion: str, parts: Mapping[str, Part]) -> Claim:
    verdicts = [part.holds for part in parts.values()]
    holds = False if False in verdicts else None if None in verdicts else True
    found = "; ".join(f"{name}: {part.found}" for name, part in parts.items())
    return Claim(statement, found, holds, source, criterion)
