"""A fit in words: its equations, their stability, and a paragraph for the methods of a paper."""

from collections.abc import Iterator
from importlib.metadata import version
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from inference.fitting.copies import copies
from inference.fitting.estimate import Estimate, Estimator
from inference.fitting.hold_out import between
from inference.fitting.model import Form, ModelSpec
from inference.fitting.stability import NEUTRAL, Interval, Stability
from inference.fitting.state_space import StateSpace
from inference.series.calendar import duration_text
from inference.stream import Stream
from inference.words import counted, listed

MOST_LISTED = 8
NOTABLE = 0.025  # a share of draws: one tail of an interval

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


def equations(table: pd.DataFrame, model: ModelSpec, step: float) -> str:
    """The equations, a term to a line, each beside its interval. ``step`` is a discrete form's."""
    lines: list[tuple[str, str]] = []
    for name, terms in table.groupby("species", sort=False):
        left, right = _opening(str(name), model.form, step)
        if terms["estimate"].isna().all():
            lines.append((f"{left} is undetermined", ""))
            continue
        lines.append((f"{left} = {right}(", ""))
        inflow, handling = (terms["term"] == kind for kind in ("immigration", "handling"))
        lines += [_line("    ", term, model) for term in terms[~inflow & ~handling].itertuples()]
        lines += [_line(") ", term, model) for term in terms[inflow].itertuples()] or [(")", "")]
        for term in terms[handling].itertuples():
            lines.append((f"D({name}) = 1 + h × ({_intake(table, model, str(name))})", ""))
            lines.append((f"    handling time h = {term.estimate:.4g}", _interval(term)))
    width = max((len(left) for left, right in lines if right), default=0)
    if width:
        lines.insert(0, ("", "95% interval"))
    return "\n".join(f"{left:<{width}}   {right}".rstrip() for left, right in lines)


def stability_lines(stream: Stream, model: ModelSpec, found: Stability) -> list[str]:
    """The equilibrium, and a line for each measure of its stability."""
    step = duration_text(stream, found.step)
    drivers = {
        "covariates at their means": model.covariates,
        "the season at its mean": model.season,
    }
    conditions = " and ".join(text for text, fitted in drivers.items() if fitted)
    given = f" (with {conditions})" if conditions else ""
    if (rest := found.equilibrium) is None:
        return [f"No single equilibrium was found{given}."]
    pairs = list(zip(model.species, rest.abundances, strict=True))
    if found.return_rate is None or found.reactivity is None:
        lost = listed(name for name, value in pairs if value <= 0)
        return [
            f"The fitted equations have no equilibrium that holds every species{given}: {lost} "
            "would not be above zero. So they give no measure of stability."
        ]
    values = ", ".join(f"{name} {value:.4g}" for name, value in pairs)
    values = values if len(pairs) <= MOST_LISTED else "every species is above zero"
    doubt = ""
    if found.infeasible > NOTABLE:
        doubt = f" In {found.infeasible:.0%} of plausible fits, no equilibrium holds every species."
    returns = _verdict(
        found.return_rate,
        1,
        below="Under 1, so the equilibrium is stable.",
        at="The equilibrium is neutral: disturbances neither fade nor grow.",
        above="Over 1, so the equilibrium is not stable.",
        unclear="Under 1 is stable, and the data leave that open.",
    )
    reacts = _verdict(
        found.reactivity,
        0,
        below="Under 0, so every disturbance shrinks from the start.",
        at="No disturbance grows.",
        above="Over 0, so some disturbances grow at first.",
        unclear="The data leave open whether any grows.",
    )
    return [
        f"Equilibrium{given}: {values}.{doubt}",
        f"Return rate {_measure(found.return_rate, 1)}: in the long run, the share of a "
        f"disturbance that is left after each step of {step}. {returns}",
        f"Reactivity {_measure(found.reactivity, 0)}: the most that a disturbance's squared size "
        f"can grow in the first step. {reacts}",
    ]


def _opening(name: str, form: Form, step: float) -> tuple[str, str]:
    """The left of a species' equation, and what stands before the bracket on the right."""
    if form is Form.GOMPERTZ:
        return f"log {name}(t + {step:g})", f"log {name} + "
    if form is Form.RICKER:
        return f"{name}(t + {step:g})", f"{name} × exp"
    return f"d {name}/dt", f"{name} × "


def _intake(table: pd.DataFrame, model: ModelSpec, consumer: str) -> str:
    """A consumer's attack rates times its resources."""
    effects = table[(table["term"] == "interaction") & (table["source"] == consumer)]
    return " + ".join(
        f"{abs(term.estimate):.4g} {term.species}"
        for term in effects.itertuples()
        if (term.species, consumer) in model.feeding
    )


def _line(indent: str, term: Any, model: ModelSpec) -> tuple[str, str]:
    source = term.source
    if term.term == "season":
        source = f"{source[:3]}({2 * int(source[3:] or 1)}πt/{model.season:g})"
    elif term.term == "interaction":
        source = f"log {source}" if model.form.logarithmic else source
        for link in model.feeding:
            if set(link) == {term.species, term.source}:
                source += f" / D({link[1]})"
    if np.isnan(term.estimate):
        return f"{indent}+ ? {source}".rstrip(), "undetermined"
    left = f"{indent}{'-' if term.estimate < 0 else '+'} {abs(term.estimate):.4g} {source}"
    return left.rstrip(), _interval(term)


def _interval(term: Any) -> str:
    return "unknown" if np.isnan(term.lower) else f"[{term.lower:.3g}, {term.upper:.3g}]"


def _verdict(
    measure: Interval, edge: float, *, below: str, at: str, above: str, unclear: str
) -> str:
    if abs(measure.lower - edge) < NEUTRAL > abs(measure.upper - edge):
        return at
    return below if measure.upper < edge else above if measure.lower > edge else unclear


def _measure(measure: Interval, edge: float) -> str:
    """With enough decimals to show the width of its interval, and on which side of ``edge``."""
    width = measure.upper - measure.lower
    if np.isnan(width):
        return f"{measure.estimate:.4g} (no interval)"
    finest = min(width, 10 * abs(measure.lower - edge), 10 * abs(measure.upper - edge))
    decimals = int(np.clip(2 - np.log10(finest), 2, 6)) if finest > NEUTRAL else 2
    return "{} [{}, {}]".format(*(f"{round(each, decimals) + 0.0:.7g}" for each in measure))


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
        were = "covariates were" if len(model.covariates) > 1 else "covariate was"
        yield f"The {were} {'; '.join(_covariates(model))}."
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
