"""The call that fits a model, and what it chooses for the options that are left out."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from inference.columns import columns_of, is_driver
from inference.fitting.checks import review, stray_ends
from inference.fitting.checks.outliers import places
from inference.fitting.estimate import Estimator
from inference.fitting.model import Form, ModelSpec, Observation
from inference.fitting.regressions import Difference, Log
from inference.fitting.result import Fit
from inference.fitting.state_space.estimator import SPARE_COUNTS, StateSpace, too_large
from inference.fitting.status import (
    UNMET,
    Identifiability,
    Status,
    identifiability,
    judge,
)
from inference.fitting.steps import prepared
from inference.fitting.trajectory import Trajectory
from inference.priors import Priors, as_priors
from inference.progress import Advance, reported_to
from inference.reading import as_stream, read
from inference.series.abundances import choose_observation, is_smooth, small_counts, whole_counts
from inference.series.gaps import LONG_GAP, check_cuts, pairs, sampled, usual_interval
from inference.series.seasons import (
    MOST_HARMONICS,
    NO_SEASON,
    Period,
    choose_harmonics,
    choose_season,
)
from inference.showing.remarks import Choice
from inference.stream import Stream
from inference.topology import Topology, TopologyLike, as_topology
from inference.words import counted, listed

UNEVEN = 0.05  # of the steps; a row for each event makes 13% of them very short
MOST_LEVELS = 4  # of a covariate that is set rather than measured

TOO_MANY = "would be too many to fit for some species"
TOO_SHORT = Choice(
    "method",
    Difference.name,
    "The difference method, which takes the counts as exact, because some species has too few of "
    "them to tell counting error from real change",
    "--method state-space",
)

MAX_WORK = 2e10  # rows × Σ (a species' terms)²: a minute or two with the intervals
FOUND_WEB = Choice(
    "topology",
    "links",
    "Only the links of the table of links, because it holds a whole web that foodweb found",
    "--all-pairs",
)
ESTIMATORS = (
    Difference(),
    Log(),
    Trajectory(),
    StateSpace(),
)
METHODS: dict[str, Estimator] = {each.name: each for each in ESTIMATORS}


def choose_method(stream: Stream, model: ModelSpec) -> tuple[Estimator, Choice]:
    """The best estimator of a GLV that these data allow."""
    estimator: Estimator = Difference()
    if stream.has_events and _short_steps(stream) > UNEVEN:
        estimator, why = Log(), "the abundances are an exact census, but at very uneven steps"
    elif stream.has_events:
        why = "births and deaths are counted, so the abundances are an exact census"
    elif _looks_exact(stream):
        why = "the series are complete and smooth, as exact and frequent counts are"
    elif too_large(stream, model):
        # The log method is not biased by noise, but leaves out every step that has a zero.
        estimator = estimator if (stream.abundances == 0).any() else Log()
        why = "the table is too large for the state-space method; fewer species or links allow that"
    else:
        estimator, why = StateSpace(), "it allows for counting errors and empty cells"
    other = "difference" if isinstance(estimator, StateSpace) else "state-space"
    overrule = "--method" if too_large(stream, model) else f"--method {other}"
    reason = f"The {estimator.name} method, because {why}"
    return estimator, Choice("method", estimator.name, reason, overrule)


def choose_held(stream: Stream) -> tuple[tuple[str, ...], tuple[Choice, ...]]:
    """The covariates that jump between a few set levels, and seldom, as a dose does."""
    switches = []
    for values in stream.covariate_values.T:
        known = ~np.isnan(values)
        changes = np.diff(values[known])[np.diff(stream.replicate[known]) == 0] != 0
        levels = max(len(np.unique(values[span][known[span]])) for span in stream.spans)
        switches.append(levels <= MOST_LEVELS and 0 < changes.sum() <= len(changes) / 2)
    held = tuple(each for each in compress(stream.covariates, switches) if not is_driver(each))
    if not held:
        return (), ()
    reason = (
        f"Each value of {listed(held)} holds until the next sample, because the values switch "
        "between a few set levels, as a dose does"
    )
    return held, (Choice("hold_covariates", held, reason, "--hold-covariates none"),)


def with_season(
    stream: Stream, model: ModelSpec, season: Period | None, harmonics: int | None
) -> tuple[ModelSpec, tuple[Choice, ...]]:
    """The model with the season and harmonics that were given, or that the data support.

    What is only chosen must not leave a term undetermined, or cost the fit its method.
    """
    period, chosen = choose_season(stream, season)
    seasonal = replace(model, season=period)
    if harmonics is not None:
        return _with_harmonics(stream, seasonal, harmonics), chosen
    if period is None:
        return model, chosen
    supported, by_aic = choose_harmonics(stream, period)
    for count in range(supported, 0, -1):
        seasonal = replace(seasonal, harmonics=count)
        if (count == 1 and not chosen) or _affordable(stream, seasonal, model):
            reason = f"{counted(count, 'harmonic')} of the season, because more {TOO_MANY}"
            fewer = Choice("harmonics", count, reason, f"--harmonics {supported}")
            return seasonal, (*chosen, *(by_aic if count == supported else [fewer]))
    reason = f"No season, although growth follows one, because its terms {TOO_MANY}"
    return model, (Choice("season", NO_SEASON, reason, f"--season {period:g}"),)


def _affordable(stream: Stream, richer: ModelSpec, model: ModelSpec) -> bool:
    def undetermined(each: ModelSpec) -> int:
        """However zeros are taken; and the species that have too few counts."""
        series, own = prepared(stream, each), each.free.copy()
        found = (identifiability(series, each, fits_zeros=zeros) for zeros in (False, True))
        own[:, each.columns("interaction")] &= np.eye(len(own), dtype=bool)
        scarce = (stream.abundances > 0).sum(axis=0) < own.sum(axis=1) + SPARE_COUNTS
        return int(sum(one.undetermined.sum() for one in found) + scarce.sum())

    if too_large(stream, richer) and not too_large(stream, model):
        return False
    return not (count := undetermined(richer)) or count <= undetermined(model)


def _with_harmonics(stream: Stream, model: ModelSpec, given: int) -> ModelSpec:
    if not model.season:
        raise ValueError("harmonics need a season; give the season's period too")
    if given not in range(1, MOST_HARMONICS + 1):
        raise ValueError(
            f"harmonics must be a whole number from 1 to {MOST_HARMONICS}, not {given}"
        )
    if given > 1 and model.season / given <= 2 * usual_interval(stream):
        raise ValueError(
            f"the samples are too far apart to follow {given} harmonics: the shortest wave must "
            "last over two sampling steps"
        )
    return replace(model, harmonics=int(given))


def _looks_exact(stream: Stream) -> bool:
    """Smooth at even steps. A rise from zero is a wrong value or an arrival, and is no growth."""
    before, after = stream.abundances[np.array(pairs(stream, sampled(stream)))]
    arrives = ((before == 0) & (after > 0)).any()
    return not (arrives or small_counts(stream) or _short_steps(stream)) and is_smooth(stream)


def _short_steps(stream: Stream) -> float:
    """The share of steps that are so short that the slopes over them are mostly noise."""
    before, after = pairs(stream, sampled(stream))
    durations = stream.time[after] - stream.time[before]
    return float(np.mean(durations < np.median(durations) / LONG_GAP)) if len(before) else 0.0


def fit(
    stream: Stream | pd.DataFrame,
    topology: TopologyLike | None = None,
    *,
    method: str | Estimator | None = None,
    form: str = "glv",
    observation: str | None = None,
    priors: Priors | None = None,
    season: Period | None = None,
    harmonics: int | None = None,
    immigration: bool = False,
    hold_covariates: Sequence[str] | None = None,
    cut: Sequence[float] | None = None,
    progress: Advance | None = None,
    **reading: Any,
) -> Fit:
    """Fit ``dx_i/dt = x_i (r_i + Σ_j J_ij x_j)``, or another form of these terms.

    Each covariate ``u_k`` of the stream adds a term ``c_ik u_k`` inside the bracket. Its recorded
    removals and additions are taken as known, so the terms are those of populations left alone.
    What is left as None is chosen from the data, and `Fit.chosen` says how.

    Args:
        stream: The abundances. No difference is taken across replicates.
        topology: The links to allow, also as a `Discovery` or as pairs of names; by default all,
            or the web of a ``links.csv`` that foodweb wrote. A required link is added.
        method: ``"difference"``, ``"log"``, ``"trajectory"`` or ``"state-space"``; or, to change a
            method's settings, ``Log(ridge=…)``, ``Trajectory(steps=…)`` or
            ``StateSpace(observation_error=…)``. By default ``state-space``, unless the counts
            are exact, or too many or too few for it.
        form: ``"glv"``; ``"holling"``, in which feeding saturates; or, in discrete steps,
            ``"gompertz"`` (the MAR(1) model) and ``"ricker"``.
        observation: ``"counts"`` if the abundances are whole numbers of individuals in a sample.
            They are then Poisson, with extra dispersion, and `read`'s ``effort`` is an offset. By
            default so where some are small; otherwise ``"lognormal"``.
        priors: Known links, signs and roles, which bound the terms. Masses and likely links do not.
        season: A period ``P`` in the stream's unit of time, or with its own: ``"1y"``. It adds
            ``a_i sin(2πt/P) + b_i cos(2πt/P)`` inside the bracket. Or ``"none"``. By default a
            year or a day, if the times show one and the counts follow it.
        harmonics: How many such pairs of waves, of the periods ``P``, ``P/2`` and so on. By
            default as many as the data support, up to 4.
        immigration: Whether to add a constant inflow ``m_i ≥ 0`` outside the bracket.
        hold_covariates: Covariates that keep their value until the next sample, as a dose does.
            The others change linearly. By default those that switch between a few levels.
        cut: Times of unrecorded dilutions and the like. The step that reaches each is left out.
            By default none, but for a first or last step that would decide a state-space fit.
        progress: Called with each gain in the percentage done.
        reading: Options of `read`, such as ``covariates``, to read the table with.

    Returns:
        The fit. Data that cannot support one give a status that says why, not an exception.
    """
    estimator = choose_estimator(method, form, observation)
    stream = read(stream, **reading) if reading else as_stream(stream)
    priors, chosen = as_priors(priors), list[Choice]()
    priors.check(stream.species, stream.covariates)
    if topology is None and priors.whole_web:
        topology = Topology(())
        chosen.append(FOUND_WEB)
    topology = Topology.full(stream.species) if topology is None else as_topology(topology)
    if hold_covariates is None:
        hold_covariates, choices = choose_held(stream)
        chosen += choices
    held = [hold_covariates] if isinstance(hold_covariates, str) else hold_covariates
    model = ModelSpec(
        species=stream.species,
        topology=replace(topology, links=(*topology.links, *priors.required)),
        priors=priors,
        covariates=stream.covariates,
        immigration=immigration,
        hold_covariates=tuple(own for name in held for own in columns_of(name, stream.covariates)),
        cuts=() if cut is None else tuple(cut),
        form=Form(form),
        observation=Observation(observation or Observation.LOGNORMAL),
    )
    model, choices = with_season(stream, model, season, harmonics)
    chosen += choices
    if model.counts:
        whole_counts(stream)
    check_cuts(stream, model.cuts)
    if len(stream) * np.square(model.free.sum(axis=1), dtype=float).sum() > MAX_WORK:
        raise ValueError(
            f"{len(stream):,} rows and {model.free.sum():,} terms are too many to fit (the limit "
            f"on rows × Σ (a species' terms)² is {MAX_WORK:.0e}); use fewer species, links or rows"
        )
    with reported_to(progress):
        result = _fit_suitably(stream, model, estimator, observation)
        if cut is None:
            result = _without_stray_ends(result)
    return replace(result, choices=(*result.choices, *chosen))


def fit_as_given(
    stream: Stream | pd.DataFrame,
    topology: TopologyLike | None = None,
    *,
    method: str | Estimator = "difference",
    season: float | None = None,
    harmonics: int = 1,
    **options: Any,
) -> Fit:
    """`fit` with nothing chosen from the data, for analyses that set many fits side by side."""
    stream = as_stream(stream)
    topology = Topology.full(stream.species) if topology is None else topology
    fixed: dict[str, Any] = {"observation": "lognormal", "hold_covariates": (), "cut": ()}
    fixed |= {"season": season or NO_SEASON, "harmonics": harmonics if season else None}
    result = fit(stream, topology, method=method, **fixed | options)
    if result.valid and np.isnan(result.interactions).any():  # Such analyses need whole equations.
        return replace(result, status=Status.RANK_DEFICIENT, fault=UNMET)
    return result


def _fit_suitably(
    stream: Stream, model: ModelSpec, estimator: Estimator | None, observation: str | None
) -> Fit:
    """Fit the model, with a method and an observation model that suit the data if none is given."""
    by_method: tuple[Choice, ...] = ()
    by_observation: tuple[Choice, ...] = ()
    if estimator is None:
        estimator, choice = choose_method(stream, model)
        by_method = (choice,)
    # A known error means something else for whole counts, and a detection limit nothing.
    if isinstance(estimator, StateSpace) and (
        estimator.observation_error is None and estimator.detection_limit is None
    ):
        observation, by_observation = choose_observation(stream, observation)
    observed = replace(model, observation=Observation(observation or model.observation))
    result = fit_model(stream, observed, estimator)
    if by_method and isinstance(estimator, StateSpace) and np.isnan(result.growth).all():
        return replace(fit_model(stream, model, Difference()), choices=(TOO_SHORT,))
    return replace(result, choices=(*by_method, *by_observation))


def _without_stray_ends(result: Fit) -> Fit:
    """Fit again without a wild first or last step.

    The estimator discounts only a count between two that contradict it. One at an end may be real,
    but then its step is no ordinary growth either.
    """
    stream, estimator = result.stream, result.estimator
    tolerant = isinstance(estimator, StateSpace) and estimator.discount_outliers
    if not (tolerant and result.valid and (steps := stray_ends(result))):
        return result
    rows = [last for _, last in steps]
    model = replace(result.model, cuts=tuple(np.unique(stream.time[rows]).tolist()), feeding=())
    if not (again := fit_model(stream, model, estimator)).valid:
        return result
    reason = (
        f"No step is fitted up to {places(stream, rows)}, because a jump at one end of a series, "
        "far beyond the others, would decide the fit; check the counts on either side"
    )
    return replace(
        again, choices=(*result.choices, Choice("cut", model.cuts, reason, "--keep-outliers"))
    )


def choose_estimator(
    method: str | Estimator | None, form: str, observation: str | None
) -> Estimator | None:
    """The estimator that the options ask for, if it can fit them; None if the data must decide."""
    observation = Observation.LOGNORMAL if observation is None else observation
    able = [
        each.name
        for each in ESTIMATORS
        if Form(form) in each.forms and Observation(observation) in each.observations
    ]
    if method is None and len(able) > 1:
        return None
    chosen = able[0] if method is None else method
    estimator = METHODS.get(chosen) if isinstance(chosen, str) else chosen
    if not isinstance(estimator, Estimator):
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if form not in estimator.forms or observation not in estimator.observations:
        what = f"the {form} form" if form not in estimator.forms else f"--observation {observation}"
        raise ValueError(f"the {estimator.name} method cannot fit {what}; use {' or '.join(able)}")
    return estimator


def fit_model(stream: Stream, model: ModelSpec, estimator: Estimator) -> Fit:
    """Run an estimator and judge its result."""
    series = prepared(stream, model)
    allowed = Identifiability(model, np.zeros_like(model.free))
    # A ridge is the user's own answer to terms that the data leave open.
    if not (isinstance(estimator, Log) and estimator.ridge):
        allowed = identifiability(series, model, fits_zeros=estimator.fits_zeros or model.counts)
    estimate = estimator.estimate(stream if estimator.knows_sites else series, allowed.model)
    model = replace(model, feeding=estimate.feeding)
    status, problem = judge(stream, estimate, allowed)
    return Fit(stream, status, problem, model, estimator, estimate, allowed, review)
