"""A paragraph for the methods of a paper, which describes the model that was fitted."""

from collections.abc import Iterator
from importlib.metadata import version
from itertools import compress

import numpy as np

from inference.fitting.copies import copies
from inference.fitting.estimate import Estimate, Estimator
from inference.fitting.hold_out import between
from inference.fitting.model import Form, ModelSpec
from inference.fitting.state_space import StateSpace
from inference.series.calendar import duration_text
from inference.stream import Stream
from inference.words import counted

FORMS = {
    Form.GLV: "a generalised Lotka–Volterra model, in which each species' growth per individual "
    "is linear in the abundances",
    Form.HOLLING: "a Lotka–Volterra model in which feeding saturates (Holling's type II)",
    Form.GOMPERTZ: "a first-order multivariate autoregressive model of the log abundances "
    "(Gompertz, or MAR(1); Ives et al. 2003)",
    Form.RICKER: "a multispecies Ricker model, in which each change of log abundance is linear in "
    "the abundances",
}
LEAST_SQUARES = {
    "difference": "regression of each rate of change on the abundances midway between consecutive "
    "samples (Shandilya and Timme 2011)",
    "log": "regression of each change of log abundance on the mean abundances between consecutive "
    "samples, with earlier samples as instruments",
    "trajectory": "least squares between the logs of simulated and of counted abundances",
}


def methods(stream: Stream, model: ModelSpec, estimator: Estimator, estimate: Estimate) -> str:
    """The data, the terms, the way they were estimated, and the way their intervals were made."""
    series = f" in {len(stream.spans)} replicate series" if len(stream.spans) > 1 else ""
    opening = (
        f"Using mesa-foodweb {version('mesa-foodweb')}, we fitted to {len(stream):,} samples "
        f"of {len(model.species)} species{series} {FORMS[model.form]}."
    )
    if isinstance(estimator, StateSpace):
        estimation = _state_space(stream, model, estimator, estimate)
    else:
        estimation = _least_squares(estimator, estimate)
    return " ".join([opening, *_terms(stream, model), *estimation])


def _terms(stream: Stream, model: ModelSpec) -> Iterator[str]:
    effects = model.free[:, model.columns("interaction")]
    pairs, fitted = between(model).sum(), (model.free & between(model)).sum()
    own = "each species' effect on itself and " if effects.diagonal().any() else ""
    if not fitted:
        yield f"It included {own}no effect of one species on another."
    else:
        share = "all" if fitted == pairs else f"{fitted} of the"
        yield f"It included {own}{share} {pairs} possible effects of one species on another."
    if ((np.isfinite(model.bounds).any(axis=0) & model.free)[:, : 1 + len(effects)]).any():
        yield "The signs of some terms were fixed by prior knowledge."
    if model.feeding:
        links = ", ".join(f"{consumer} on {resource}" for resource, consumer in model.feeding)
        yield f"Handling times were fitted for the feeding of {links}."
    if model.covariates:
        yield f"The covariates were {', '.join(_covariates(model))}."
    if model.season:
        yield (
            f"Growth followed a season of {duration_text(stream, model.season)}, with "
            f"{counted(model.harmonics, 'harmonic')} (pairs of a sine and a cosine)."
        )
    if model.immigration:
        yield "Each species had a constant immigration."
    if stream.has_interventions:
        yield "Recorded removals and additions were taken as known."
    if copied := list(compress(model.species, copies(stream).max(axis=0) > 1)):
        yield f"One series of {', '.join(copied)} served all replicates, and was counted once."
    if model.cuts:
        yield f"The series were started afresh at {counted(len(model.cuts), 'time')}."


def _covariates(model: ModelSpec) -> Iterator[str]:
    for name, acts in zip(model.covariates, model.free.T[model.columns("covariate")], strict=True):
        how = "held" if name in model.hold_covariates else "interpolated"
        on = "" if acts.all() else f", acting only on {', '.join(compress(model.species, acts))}"
        yield f"{name} ({how} between samples{on if acts.any() else ''})"


def _state_space(
    stream: Stream, model: ModelSpec, estimator: StateSpace, estimate: Estimate
) -> Iterator[str]:
    noise = "independent between species"
    if estimate.factors:
        noise = f"correlated between species through {counted(estimate.factors, 'shared factor')}"
    yield f"The fit was a state-space one, with normal process noise in log abundance, {noise}."
    if model.counts:
        offset = "" if stream.effort is None else ", and with sampling effort as an offset"
        yield f"Counts were Poisson with lognormal overdispersion{offset}."
    elif estimate.states and estimate.states.zero_below.any():
        yield "Observation errors were lognormal, and zeros were censored below a detection limit."
    else:
        yield "Observation errors were lognormal."
    if estimator.observation_error is not None:
        yield "The size of the observation error was fixed where it was known."
    if estimate.levels is not None:
        yield "Each replicate had its own level of each species, and all shared the terms."
    if estimate.gears:
        yield f"The share counted, and not growth, depended on {', '.join(estimate.gears)}."
    if estimate.discounted is not None and (wild := estimate.discounted.sum()):
        yield f"We left out {counted(wild, 'value')} that the neighbouring samples contradicted."
    kalman = "a Kalman filter" if model.form is Form.GOMPERTZ else "an extended Kalman filter"
    yield f"The estimates maximise the likelihood of {kalman}, with weak priors."
    intervals = "The 95% intervals come from Laplace's approximation to the posterior"
    if estimator.shrinkage and (model.free & between(model)).any():
        yield (
            "Effects between species were shrunk towards zero by a normal prior, whose width "
            f"maximised the marginal likelihood. {intervals}, with that prior loosened."
        )
    else:
        yield f"{intervals}."


def _least_squares(estimator: Estimator, estimate: Estimate) -> Iterator[str]:
    yield f"The terms were estimated by {LEAST_SQUARES[estimator.name]}."
    yield from (f"We s{note[1:]}" for note in estimate.remarks if note.code == "simulated-steps")
    if ridge := getattr(estimator, "ridge", 0):
        yield f"They were shrunk by a ridge penalty of {ridge:g}."
    yield (
        "The 95% intervals take in an instrumental-variables estimate, and allow for "
        "autocorrelation by the equal-weighted cosine estimator (Lazarus et al. 2018)."
    )
