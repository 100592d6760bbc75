"""The estimator's settings, and its result in the shape that all estimators share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from statistics import NormalDist
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from inference.fitting.copies import copy_notes
from inference.fitting.estimate import Estimate, Estimator
from inference.fitting.model import Form, ModelSpec, Observation
from inference.fitting.steps import prepared, without
from inference.series.abundances import detected
from inference.series.calendar import duration_text, time_text
from inference.series.gaps import gap_notes, restarts, sampled, stretches
from inference.showing.remarks import Choice, Note
from inference.stats.least_squares import Mask
from inference.stream import Array, Stream
from inference.topology import position
from inference.words import counted, listed

if TYPE_CHECKING:
    from inference.fitting.state_space.states import FittedStates

MAX_TERMS = 1_000
MAX_WORK = 2e10  # rows × (terms + 300) × (species³ + 700): some five minutes
SPARE_COUNTS = 3  # beyond a species' unshrunk terms: one for each error, and one to start from
MUCH_SHRUNK = 0.8  # the share of the effects that the data decide, below which a note says so
NOT_CONVERGED = (
    "The search reached its limit of work while the terms were still changing. "
    "Allow fewer terms, or try the gompertz form, which is the easiest to fit."
)


@dataclass(frozen=True, kw_only=True)
class StateSpace(Estimator):
    """Fit true log abundances that move with process noise, and are counted with error.

    It maximises the likelihood of an extended Kalman filter, which is exact for the Gompertz form.
    It invents no count. A zero is a count below detection, or an ordinary one with
    ``fit(observation="counts")``. The effects of one species on another are shrunk towards zero, as
    far as the data favour.

    Attributes:
        observation_error: The standard deviation of a log count (0.3 is about 30%), if it is
            known: one for all species, or a mapping with some of them. The rest are estimated.
            For whole counts it is the error beyond Poisson noise, so 0 makes them pure Poisson.
        detection_limit: The least abundance that would have been seen, given in the same way. A
            smaller value counts as a zero. The rest are taken from each species' least value.
        site_levels: Whether each replicate has its own level of each species, with the terms
            shared. By default it has, if the data show that the levels differ.
        shared_noise: How many sources of process noise the species share, such as weather: 0 for
            none, or ``"full"`` for any correlations. By default as many as the data show, up to 3.
        catchability: Whether a held covariate of labels, or of 0 and 1, changes the share that is
            counted, as a new gear does, instead of the growth. By default if the data show that.
        shrinkage: Whether the effects between species are shrunk.
        discount_outliers: Whether to leave out a count that all the others contradict.
        rounds: The most rounds of the search, each of up to 160 steps.
    """

    name: ClassVar[str] = "state-space"
    forms: ClassVar[tuple[str, ...]] = tuple(Form)
    observations: ClassVar[tuple[str, ...]] = tuple(Observation)
    knows_sites: ClassVar[bool] = True
    observation_error: float | Mapping[str, float] | None = None
    detection_limit: float | Mapping[str, float] | None = None
    site_levels: bool | None = None
    shared_noise: int | Literal["full"] | None = None
    catchability: bool | None = None
    shrinkage: bool = True
    discount_outliers: bool = True
    rounds: int = 20

    def __post_init__(self) -> None:
        for error in _values(self.observation_error):
            if not (isinstance(error, Real) and 0 <= float(error) < 5):
                raise ValueError(
                    "observation_error is the standard deviation of a log count, from 0 to below "
                    f"5 (0.3 is about 30%), not {error!r}"
                )
        for limit in _values(self.detection_limit):
            if not (isinstance(limit, Real) and 0 < float(limit) < np.inf):
                raise ValueError(f"detection_limit is an abundance above zero, not {limit!r}")
        for name in ("site_levels", "catchability"):
            if (value := getattr(self, name)) not in (None, True, False):
                raise ValueError(f"{name} is True, False or None, not {value!r}")
        shared = self.shared_noise
        if not (shared in (None, "full") or (isinstance(shared, int) and shared >= 0)):
            raise ValueError(f"shared_noise is a number of factors from 0, or full, not {shared!r}")
        if not (isinstance(self.rounds, int) and self.rounds >= 1):
            raise ValueError(f"rounds must be a whole number from 1, not {self.rounds!r}")

    def estimate(self, stream: Stream, model: ModelSpec) -> Estimate:
        _check_size(stream, model)
        if model.counts and self.detection_limit is not None:
            raise ValueError(
                "a detection limit needs --observation lognormal: among whole counts, a zero is an "
                "ordinary count"
            )
        known = _by_species(self.observation_error, model, "observation_error")
        limits = np.nan_to_num(_by_species(self.detection_limit, model, "detection_limit"))
        given, uncut = stream, detected(stream, limits)
        stream = prepared(uncut, model)
        used, pairs = (stream.abundances > 0).sum(axis=0), len(stream) - len(stretches(stream))
        shrunk = model.free[:, model.columns("interaction")] & ~np.eye(len(used), dtype=bool)
        shrunk &= bool(self.shrinkage)
        needed = model.free.sum(axis=1) - shrunk.sum(axis=1) + SPARE_COUNTS
        if pairs < needed.max() or (used < needed).any():
            unknown = np.full(len(used), np.nan)
            terms = np.where(model.free, np.nan, 0.0)
            return Estimate(terms, unknown, unknown, used, pairs, needed)

        # These load Numba.
        from inference.fitting.state_space.selection import Settings, select, stray_zeros
        from inference.fitting.state_space.states import FittedStates

        settings = Settings(*(getattr(self, name) for name in Settings._fields))
        # A known limit, or a whole count, says how low a zero is. It is then judged like any value.
        zeros = stray_zeros(stream) & (limits == 0) & (self.discount_outliers and not model.counts)
        (best, *rivals), wild = select(without(uncut, zeros), model, limits, known, settings)
        wild = replace(wild, cells=wild.cells | zeros)
        if self.catchability and not best.posterior.rules.gears:
            raise ValueError("catchability needs a held covariate of labels, or of 0 and 1")
        states = FittedStates(best, tuple(rivals), limits, uncut, wild.cells)
        parameters, fitted = best.parameters, best.posterior.rules.model
        mean, variance = states.smoothed()
        half_width = NormalDist().inv_cdf(0.975) * np.sqrt(variance)
        with np.errstate(over="ignore"):
            paths, bands = np.exp(mean), (np.exp(mean - half_width), np.exp(mean + half_width))
        return Estimate(
            parameters.terms,
            *states.squared_errors(),
            used=used,
            pairs=pairs,
            needed=needed,
            uncertainty=states.uncertainty,
            remarks=(
                *self._choices(states),
                *_wild_choices(given, wild.cells, paths),
                *_model_notes(states),
                *_table_notes(stream, states),
            ),
            failure="" if best.converged else NOT_CONVERGED,
            paths=paths,
            bands=bands,
            nuisances=best.posterior.nuisances,
            log_likelihood=best.log_likelihood + wild.log_likelihood,
            by_species={
                "observation_error": np.where(np.isnan(known), parameters.observation_error, known),
                "process_error": parameters.process_error,
            },
            feeding=fitted.feeding,
            states=states,
            discounted=wild.cells,
            factors=best.posterior.rules.factors,
            gears=tuple(model.covariates[place] for place in best.posterior.rules.gears),
            process_correlation=parameters.process_correlation,
            levels=None if parameters.levels is None else states.levels(uncut),
        )

    def _choices(self, states: "FittedStates") -> Iterator[Choice]:
        """What the data called for, of all that the settings left open."""
        parameters, rules = states.parameters, states.optimum.posterior.rules
        species = rules.model.species
        if self.site_levels is None and parameters.levels is not None:
            ranges = np.exp(np.ptp(parameters.levels, axis=0))
            reason = (
                "Each replicate has its own level of each species, because the levels differ, by "
                f"up to {ranges.max():.3g} times in {species[ranges.argmax()]}. The equations are "
                "those of a replicate at the geometric mean level"
            )
            yield Choice("site_levels", True, reason, "--no-site-levels")
        if self.shared_noise is None and rules.factors:
            correlation = np.triu(parameters.process_correlation, 1)
            one, other = np.unravel_index(np.abs(correlation).argmax(), correlation.shape)
            reason = (
                f"The species share {counted(rules.factors, 'source')} of process noise, such as "
                f"weather, because their chance changes go together: most in {species[one]} and "
                f"{species[other]}, at {correlation[one, other]:+.2f}"
            )
            yield Choice("shared_noise", rules.factors, reason, "--shared-noise 0")
        if self.catchability is None and rules.gears:
            names = tuple(rules.model.covariates[place] for place in rules.gears)
            reason = (
                f"The share that is counted, and not the growth, depends on {listed(names)}, "
                "because the counts jump with it at once"
            )
            yield Choice("catchability", names, reason, "--no-catchability")


def _values(given: float | Mapping[str, float] | None) -> list[object]:
    if isinstance(given, Mapping):
        return list(given.values())
    return [] if given is None else [given]


def _by_species(given: float | Mapping[str, float] | None, model: ModelSpec, setting: str) -> Array:
    """A setting for each species; NaN where it has none."""
    values = np.full(len(model.species), np.nan)
    if isinstance(given, Mapping):
        for name, value in given.items():
            values[position(name, model.species, setting)] = value
    elif given is not None:
        values[:] = given
    return values


def too_large(stream: Stream, model: ModelSpec) -> bool:
    """Whether the method refuses this problem."""
    terms, count = int(model.free.sum()), len(model.species)
    return terms > MAX_TERMS or len(stream) * (terms + 300) * (count**3 + 700) > MAX_WORK


def _check_size(stream: Stream, model: ModelSpec) -> None:
    terms, count = int(model.free.sum()), len(model.species)
    if too_large(stream, model):
        raise ValueError(
            f"{len(stream):,} rows, {count} species and {terms:,} terms are too many for a "
            f"state-space fit (the limits are {MAX_TERMS:,} terms, and {MAX_WORK:.0e} for rows × "
            "(terms + 300) × (species³ + 700)); use fewer species, links or rows, or the log method"
        )


def _wild_choices(stream: Stream, cells: Mask, expected: Array) -> Iterator[Choice]:
    named = [
        f"{stream.species[column]} {stream.abundances[row, column]:.4g} at "
        f"{time_text(stream, stream.time[row])}"
        + (f" in {stream.replicate_names[stream.replicate[row]]}" if len(stream.spans) > 1 else "")
        + f" where {expected[row, column]:.3g} was expected"
        for row, column in np.argwhere(cells)
    ]
    if named:
        reason = (
            f"Left out {counted(len(named), 'value')} that the counts before and after "
            f"contradict: {listed(named)}"
        )
        yield Choice("discount_outliers", True, reason, "--keep-outliers")


def _model_notes(states: "FittedStates") -> Iterator[Note]:
    optimum, posterior = states.optimum, states.optimum.posterior
    model, stream = posterior.rules.model, posterior.stream
    if model.form.discrete:
        step = duration_text(stream, states.step)
        yield Note("per-step", f"The terms and the process error are per step of {step}.")
        if not np.isin(posterior.filter.grid.data.length, (0, 1)).all():
            text = "Some samples are no whole number of steps apart; those take part steps."
            yield Note("part-steps", text)
    if model.feeding:
        links = listed(f"{consumer} on {resource}" for resource, consumer in model.feeding)
        yield Note("saturation", f"The feeding that saturates is that of {links}.")
    elif model.form is Form.HOLLING:
        yield Note(
            "no-saturation",
            "No pair's terms have clearly opposite signs, so none has a handling time and this is "
            "a GLV. Name the feeding links with --require.",
        )
    if model.counts:
        offset = "" if stream.effort is None else " The sampling effort is an offset."
        text = "The observation error is the counts' dispersion beyond Poisson noise: 0 is none."
        yield Note("poisson", text + offset)
    if (shifts := optimum.parameters.shifts) is not None:
        for place, factors in zip(posterior.rules.gears, np.exp(shifts.T), strict=True):
            each = (
                f"{name} {factor:.2g}" for name, factor in zip(model.species, factors, strict=True)
            )
            yield Note(
                "gear-factors",
                f"The equations hold for counts without {model.covariates[place]}. With it they "
                f"are this many times as large: {listed(each)}.",
            )
    effects = optimum.effective[posterior.between]
    if posterior.rules.shrunk and effects.sum() < MUCH_SHRUNK * len(effects):
        yield Note(
            "shrunk",
            f"The rows are few for {len(effects)} effects between species, so these were shrunk "
            f"towards zero: the data decide only {effects.mean():.0%} of each, on average. "
            "--no-shrinkage leaves them as they are.",
        )


def _table_notes(stream: Stream, states: "FittedStates") -> Iterator[Note]:
    posterior, grid = states.optimum.posterior, states.optimum.posterior.filter.grid
    present = grid.data.present[grid.places]
    yield from copy_notes(stream)
    if missing := np.isnan(stream.abundances).sum():
        text = f"Skipped {counted(missing, 'empty cell')}, and used all the other counts."
        yield Note("empty-cells", text)
    zeros = (present & (posterior.stream.abundances == 0)).sum(axis=0)
    if zeros.any() and not posterior.rules.model.counts:
        limits = zip(stream.species, states.zero_below, zeros, strict=True)
        advice = "" if states.detection_limits.any() else " --detection-limit sets them."
        yield Note(
            "below-detection",
            f"Took {counted(zeros.sum(), 'value')} as below detection, with these limits: "
            f"{listed(f'{name} {limit:.3g}' for name, limit, some in limits if some)}.{advice}",
        )
    if late := np.array(stream.species)[~present.all(axis=0)].tolist():
        text = f"Took as absent until first seen in a series, or once removed: {', '.join(late)}."
        yield Note("absent-at-first", text)
    follows = np.append(False, np.diff(stream.replicate) == 0) & ~restarts(stream)
    yield from gap_notes((follows & sampled(stream) & (grid.data.length[grid.places] == 0)).sum())
