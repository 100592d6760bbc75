"""The one call that fits a model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inference.fitting.choosing import TOO_SHORT, choose_held, choose_method, with_season
from inference.fitting.difference import Difference
from inference.fitting.estimate import Estimator, FittedModel
from inference.fitting.identifiability import Identifiability, identifiability
from inference.fitting.log import Log
from inference.fitting.model import Form, ModelSpec, Observation
from inference.fitting.result import Fit
from inference.fitting.state_space import StateSpace
from inference.fitting.status import UNMET, Status, extinction_notes, judge
from inference.fitting.steps import prepared
from inference.fitting.trajectory import Trajectory
from inference.priors import Priors, as_priors
from inference.progress import Advance, reported_to
from inference.reading import as_stream, read
from inference.series.abundances import choose_observation, removal_notes, whole_counts
from inference.series.gaps import check_cuts
from inference.series.seasons import NO_SEASON, Period
from inference.showing.remarks import Choice
from inference.stream import Stream
from inference.topology import Topology, TopologyLike, as_topology

MAX_WORK = 2e10  # rows × Σ (a species' terms)²: a minute or two with the intervals
SOFT_PRIORS = (
    "Masses and likely links have no part in a fit, which uses only roles and certain links. Give "
    "them to discover, and fit the web that it finds."
)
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
    cut: Sequence[float] = (),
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
        progress: Called with each gain in the percentage done.
        reading: Options of `read`, such as ``covariates``, to read the table with.

    Returns:
        The fit. Data that cannot support one give a status that says why, not an exception.
    """
    estimator = choose_estimator(method, form, observation)
    stream = read(stream, **reading) if reading else as_stream(stream)
    priors, chosen = as_priors(priors), list[Choice]()
    priors.check(stream.species)
    if topology is None and priors.whole_web:
        topology = Topology(())
        chosen.append(FOUND_WEB)
    topology = Topology.full(stream.species) if topology is None else as_topology(topology)
    if hold_covariates is None:
        hold_covariates, choices = choose_held(stream)
        chosen += choices
    model = ModelSpec(
        species=stream.species,
        topology=replace(topology, links=(*topology.links, *priors.required)),
        priors=priors,
        covariates=stream.covariates,
        immigration=immigration,
        hold_covariates=(hold_covariates,)
        if isinstance(hold_covariates, str)
        else tuple(hold_covariates),
        cuts=tuple(cut),
        form=Form(form),
        observation=Observation(observation or Observation.LOGNORMAL),
    )
    model, choices = with_season(stream, model, season, harmonics)
    chosen += choices
    if model.counts:
        whole_counts(stream)
    check_cuts(stream, cut)
    if len(stream) * np.square(model.free.sum(axis=1), dtype=float).sum() > MAX_WORK:
        raise ValueError(
            f"{len(stream):,} rows and {model.free.sum():,} terms are too many to fit (the limit "
            f"on rows × Σ (a species' terms)² is {MAX_WORK:.0e}); use fewer species, links or rows"
        )
    with reported_to(progress):
        result = _fit_suitably(stream, model, estimator, observation)
    return replace(result, chosen=(*result.chosen, *chosen))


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
    fixed: dict[str, Any] = {"observation": "lognormal", "hold_covariates": ()}
    fixed |= {"season": season or NO_SEASON, "harmonics": harmonics if season else None}
    result = fit(stream, topology, method=method, **fixed | options)
    if result.valid and np.isnan(result.interactions).any():  # Such analyses need whole equations.
        return replace(result, status=Status.RANK_DEFICIENT, problem=UNMET)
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
        return replace(fit_model(stream, model, Difference()), chosen=(TOO_SHORT,))
    return replace(result, chosen=(*by_method, *by_observation))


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
    terms = np.where(allowed.undetermined, np.nan, estimate.terms)
    unknowns = replace(allowed.model, feeding=estimate.feeding).free.sum() + estimate.nuisances
    with np.errstate(divide="ignore", invalid="ignore"):
        fit_error = estimate.squared_errors / estimate.unchanged_errors
        deviance = (estimate.used * np.log(estimate.squared_errors / estimate.used)).sum()
    penalty = 2 * unknowns
    if estimate.log_likelihood is not None:
        deviance = -2 * estimate.log_likelihood
        # AICc (Hurvich and Tsai 1989). Without it, short series favour links that are not there.
        residual_dof = np.count_nonzero(~np.isnan(stream.abundances)) - unknowns - 1
        penalty += 2 * unknowns * (unknowns + 1) / max(residual_dof, 1)
    return Fit(
        species=model.species,
        topology=model.topology,
        method=estimator.name,
        status=status,
        problem=problem,
        growth=terms[:, 0],
        interactions=terms[:, 1 : 1 + len(model.species)],
        rows=len(stream),
        fit_error=fit_error,
        aic=float(deviance + penalty),
        bic=float(deviance + np.log(max(estimate.used.max(), 1)) * unknowns),
        notes=(
            *allowed.notes,
            *estimate.notes,
            *removal_notes(stream),
            *extinction_notes(stream),
            *[SOFT_PRIORS] * model.priors.is_soft,
        ),
        _workings=FittedModel(stream, model, estimator, estimate),
        _terms=terms,
    )
