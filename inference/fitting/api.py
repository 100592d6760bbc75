"""The one call that fits a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inference.fitting.difference import Difference
from inference.fitting.estimate import Estimator, FittedModel
from inference.fitting.forms import Form, Observation
from inference.fitting.identifiability import Identifiability, identifiability
from inference.fitting.log import Log
from inference.fitting.model import ModelSpec
from inference.fitting.result import Fit
from inference.fitting.state_space import StateSpace
from inference.fitting.status import extinction_notes, judge
from inference.fitting.steps import prepared
from inference.fitting.trajectory import Trajectory
from inference.priors import Priors, as_priors
from inference.progress import Advance, reported_to
from inference.reading import as_stream
from inference.sampling import Period, check_cuts, removal_notes, season_period, whole_counts
from inference.stream import Stream
from inference.topology import Topology, TopologyLike, as_topology

MAX_WORK = 2e10  # rows × Σ (a species' terms)²: a minute or two with the intervals
SOFT_PRIORS = (
    "Masses and likely links have no part in a fit, which uses only roles and certain links. Give "
    "them to discover, and fit the web that it finds."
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
    observation: str = "lognormal",
    priors: Priors | None = None,
    season: Period | None = None,
    immigration: bool = False,
    hold_covariates: Sequence[str] = (),
    cut: Sequence[float] = (),
    progress: Advance | None = None,
) -> Fit:
    """Fit ``dx_i/dt = x_i (r_i + Σ_j J_ij x_j)``, or another form of these terms.

    Each covariate ``u_k`` of the stream adds a term ``c_ik u_k`` inside the bracket. Its recorded
    removals and additions are taken as known, so the terms are those of populations left alone.

    Args:
        stream: The abundances. No difference is taken across replicates.
        topology: The links to allow, also as a `Discovery` or as pairs of names; by default all. A
            link that the priors require is added.
        method: ``"difference"``, ``"log"``, ``"trajectory"`` or ``"state-space"``; or, to change a
            method's settings, ``Log(ridge=…)``, ``Trajectory(steps=…)`` or
            ``StateSpace(observation_error=…)``. By default the first that can fit the model.
        form: ``"glv"``; ``"holling"``, in which feeding saturates; or, in discrete steps,
            ``"gompertz"`` (the MAR(1) model) and ``"ricker"``.
        observation: ``"counts"`` if the abundances are whole numbers of individuals in a sample.
            They are then Poisson, with extra dispersion, and `read`'s ``effort`` is an offset.
        priors: Known links, signs and roles, which bound the terms. Masses and likely links do not.
        season: A period ``P`` in the stream's unit of time, or with its own: ``"1y"``. It adds
            ``a_i sin(2πt/P) + b_i cos(2πt/P)`` inside the bracket.
        immigration: Whether to add a constant inflow ``m_i ≥ 0`` outside the bracket.
        hold_covariates: Covariates that keep their value until the next sample, as a dose does.
            The others change linearly.
        cut: Times of unrecorded dilutions and the like. The step that reaches each is left out.
        progress: Called with each gain in the percentage done.

    Returns:
        The fit. Data that cannot support one give a status that says why, not an exception.
    """
    estimator = choose_estimator(method, form, observation)
    stream = as_stream(stream)
    topology = Topology.full(stream.species) if topology is None else as_topology(topology)
    priors = as_priors(priors)
    priors.check(stream.species)
    model = ModelSpec(
        species=stream.species,
        topology=replace(topology, links=(*topology.links, *priors.required)),
        priors=priors,
        covariates=stream.covariates,
        season=season_period(stream, season),
        immigration=immigration,
        hold_covariates=(hold_covariates,)
        if isinstance(hold_covariates, str)
        else tuple(hold_covariates),
        cuts=tuple(cut),
        form=Form(form),
        observation=Observation(observation),
    )
    if model.counts:
        whole_counts(stream)
    check_cuts(stream, cut)
    if len(stream) * np.square(model.free.sum(axis=1), dtype=float).sum() > MAX_WORK:
        raise ValueError(
            f"{len(stream):,} rows and {model.free.sum():,} terms are too many to fit (the limit "
            f"on rows × Σ (a species' terms)² is {MAX_WORK:.0e}); use fewer species, links or rows"
        )
    with reported_to(progress):
        return fit_model(stream, model, estimator)


def choose_estimator(method: str | Estimator | None, form: str, observation: str) -> Estimator:
    """The estimator that is meant, if it can fit this form and observation model."""
    able = [
        each.name
        for each in ESTIMATORS
        if Form(form) in each.forms and Observation(observation) in each.observations
    ]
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
            *estimate.notes,
            *removal_notes(stream),
            *extinction_notes(stream),
            *[SOFT_PRIORS] * model.priors.is_soft,
        ),
        _workings=FittedModel(stream, model, estimator, estimate),
        _terms=terms,
    )
