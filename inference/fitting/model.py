"""The forms of the equations, the terms that a fit may use, and the rates that they give.

``dx_i/dt = x_i (r_i + Σ_j J_ij x_j + Σ_k c_ik u_k + a_i sin(2πt/P) + b_i cos(2πt/P)) + m_i``.
A species' terms are the row ``[r_i, J_i1 … J_iN, c_i1 … c_iK, a_i, b_i, h_i, m_i]``, less those
that the model does not have. Each further harmonic of the season adds a sine and a cosine after
``b_i``. Covariates and the season together are the *drivers*. `Form` has the
other ways in which the terms can act, and the handling time ``h_i``.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from inference.columns import is_driver
from inference.priors import Priors
from inference.series.seasons import waves
from inference.stats.least_squares import Array, Mask
from inference.topology import Link, Topology

DIFFERENCE_STEP = 1e-5  # of a log abundance, for central differences


class Form(StrEnum):
    """How a species' terms, ``g_i = r_i + Σ_j J_ij x_j``, move its abundance.

    Attributes:
        GLV: Generalised Lotka–Volterra, ``dx_i/dt = x_i g_i``.
        HOLLING: The same with Holling's type II response. Both terms of a link whose consumer is
            ``c`` are divided by ``1 + h_c Σ_k a_ck x_k``, where ``h_c`` is its handling time and
            ``a_ck = -J_kc`` its attack rate on each of its resources.
        GOMPERTZ: ``log x_i(t + 1) = log x_i(t) + g_i``, with ``log x_j`` in place of ``x_j``. It
            is the MAR(1) model, whose matrix ``B`` is ``I + J``.
        RICKER: ``x_i(t + 1) = x_i(t) exp(g_i)``, for discrete generations.
    """

    GLV = "glv"
    HOLLING = "holling"
    GOMPERTZ = "gompertz"
    RICKER = "ricker"

    @classmethod
    def _missing_(cls, value: object) -> "Form":
        raise ValueError(f"unknown form {value!r}; choose from {', '.join(cls)}")

    @property
    def label(self) -> str:
        """The name in a sentence."""
        return "GLV" if self is Form.GLV else self.capitalize()

    @property
    def discrete(self) -> bool:
        """Whether it moves in steps. Its terms are then per step, not per unit of time."""
        return self in (Form.GOMPERTZ, Form.RICKER)

    @property
    def logarithmic(self) -> bool:
        """Whether the interactions multiply log abundances."""
        return self is Form.GOMPERTZ


class Observation(StrEnum):
    """How a count departs from the true abundance.

    Attributes:
        LOGNORMAL: By a factor whose log is normal. A zero is a value below detection.
        COUNTS: It is a whole number of individuals: Poisson about the abundance, times the sampling
            effort and a lognormal factor with a mean of 1.
    """

    LOGNORMAL = "lognormal"
    COUNTS = "counts"

    @classmethod
    def _missing_(cls, value: object) -> "Observation":
        raise ValueError(f"unknown observation {value!r}; choose from {', '.join(cls)}")


@dataclass(frozen=True, eq=False)
class ModelSpec:
    """The form of the equations, before any number is fitted.

    Attributes:
        hold_covariates: The covariates that keep their value until the next sample, as a dose
            does. Every driver is among them. The others change linearly.
        cuts: Times at which the populations were changed from outside, and so start afresh.
        limits: Bounds to use in place of those that the topology and the priors give.
        harmonics: Of the season: waves of its period, of half of it, and so on.
        feeding: The ``(resource, consumer)`` links that saturate in Holling's form.
    """

    species: tuple[str, ...]
    topology: Topology
    priors: Priors
    covariates: tuple[str, ...] = ()
    season: float | None = None
    immigration: bool = False
    hold_covariates: tuple[str, ...] = ()
    cuts: tuple[float, ...] = ()
    limits: tuple[Array, Array] | None = None
    form: Form = Form.GLV
    feeding: tuple[Link, ...] = ()
    observation: Observation = Observation.LOGNORMAL
    harmonics: int = 1

    def __post_init__(self) -> None:
        if self.immigration and self.form.discrete:
            raise ValueError(f"the {self.form} form has no immigration; glv and holling have")
        if self.season is not None and not (math.isfinite(self.season) and self.season > 0):
            raise ValueError(f"season must be a period above zero, not {self.season}")
        for name in self.hold_covariates:
            if name not in self.covariates:
                raise ValueError(
                    f"cannot hold {name!r}: the covariates are {list(self.covariates)}; "
                    "name it with --covariates too"
                )
        held = [name for name in self.covariates if name in self.hold_covariates or is_driver(name)]
        object.__setattr__(self, "hold_covariates", tuple(held))

    @property
    def counts(self) -> bool:
        """Whether the abundances are whole numbers of individuals, with Poisson noise."""
        return self.observation is Observation.COUNTS

    @cached_property
    def labels(self) -> list[tuple[str, str]]:
        """The kind and the source of each term of a row."""
        return [
            ("growth", ""),
            *(("interaction", name) for name in self.species),
            *(("covariate", name) for name in self.covariates),
            *(("season", wave) for wave in self.wave_names),
            *((("handling", ""),) if self.form is Form.HOLLING else ()),
            *((("immigration", ""),) if self.immigration else ()),
        ]

    @property
    def wave_names(self) -> list[str]:
        """``sin``, ``cos``, ``sin2``, ``cos2`` and so on, for the season's harmonics."""
        orders = ["", *range(2, self.harmonics + 1)] if self.season else []
        return [f"{wave}{order}" for order in orders for wave in ("sin", "cos")]

    def columns(self, *kinds: str) -> list[int]:
        """Where the terms of these kinds lie in a row."""
        return [place for place, (kind, _) in enumerate(self.labels) if kind in kinds]

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The least and greatest value of every term; both zero for one that is left out."""
        lower, upper = map(np.array, self.limits or self._known_bounds())
        for handling in self.columns("handling"):
            lower[:, handling] = upper[:, handling] = 0
            for resource, consumer in self.feeding_places:
                upper[resource, 1 + consumer] = lower[consumer, 1 + resource] = 0
                upper[consumer, handling] = np.inf
        return lower, upper

    def _known_bounds(self) -> tuple[Array, Array]:
        count = len(self.species)
        lower = np.full((count, len(self.labels)), -np.inf)
        upper = -lower
        known = slice(1 + count + len(self.covariates))
        lower[:, known], upper[:, known] = self.priors.bounds(self.species, self.covariates)
        if self.form.logarithmic:
            # Growth is then the rate at abundances of 1, whose sign depends on their units.
            lower[:, 0], upper[:, 0] = -np.inf, np.inf
        unlinked = ~self.topology.mask(self.species)
        lower[:, 1 : 1 + count][unlinked] = upper[:, 1 : 1 + count][unlinked] = 0
        if self.immigration:
            lower[:, -1] = 0
        return lower, upper

    @cached_property
    def free(self) -> Mask:
        """Which terms are fitted, shape ``(species, terms)``."""
        return self.bounds[0] < self.bounds[1]

    @cached_property
    def feeding_places(self) -> list[tuple[int, int]]:
        """``feeding``, with each species' place for its name."""
        return [(self.species.index(one), self.species.index(other)) for one, other in self.feeding]

    @cached_property
    def held(self) -> Mask:
        """Which covariates keep their value until the next sample."""
        return np.array([name in self.hold_covariates for name in self.covariates], dtype=bool)

    def covariates_between(self, first: Array, last: Array, share: float | Array) -> Array:
        """The covariates after this share of the time from one sample to the next."""
        return first + (last - first) * share * ~self.held

    def drivers(self, start: Array, stop: Array, covariates: Array) -> Array:
        """The mean drivers from each ``start`` to its ``stop``, given the covariates' means."""
        if not self.season:
            return covariates
        means = waves((start + stop) / 2, self.season, self.harmonics, stop - start)
        # Samples a whole period apart see no season. Rounding error must not pass for one.
        return np.column_stack([covariates, np.where(np.abs(means) < 1e-9, 0.0, means)])


def rates(model: ModelSpec, terms: Array, logs: Array, drivers: Array) -> Array:
    """``g_i``, shape ``(species,)``. The arguments are those of `sources`.

    The inner loops of `simulation`, `sensitivities` and `state_space.dynamics` keep their own
    copies for speed, and the tests hold them to this one.
    """
    return np.asarray((terms * sources(model, terms, logs, drivers)).sum(axis=-1))


def sources(model: ModelSpec, terms: Array, logs: Array, drivers: Array) -> Array:
    """What each term multiplies, shape ``(species, terms)``. Leading axes broadcast.

    Args:
        model: The form of the equations.
        terms: Shape ``(species, terms)``. They matter only where feeding saturates.
        logs: The log abundances, shape ``(species,)``.
        drivers: The covariates, then the season's waves.
    """
    leading = np.broadcast_shapes(terms.shape[:-2], logs.shape[:-1], drivers.shape[:-1])
    table = np.zeros((*leading, *model.free.shape))
    abundances, count = logs if model.form.logarithmic else np.exp(logs), len(model.species)
    table[..., 0] = 1
    table[..., 1 : 1 + count] = abundances[..., None, :]
    table[..., 1 + count : 1 + count + drivers.shape[-1]] = drivers[..., None, :]
    if model.immigration:
        table[..., -1] = np.exp(-logs)
    if model.feeding:
        (handling,), busy = model.columns("handling"), np.ones((*leading, count))
        for resource, consumer in model.feeding_places:
            intake = -terms[..., resource, 1 + consumer] * abundances[..., resource]
            busy[..., consumer] += terms[..., consumer, handling] * intake
        for resource, consumer in model.feeding_places:
            table[..., resource, 1 + consumer] /= busy[..., consumer]
            table[..., consumer, 1 + resource] /= busy[..., consumer]
    return table


def jacobian(model: ModelSpec, terms: Array, logs: Array, drivers: Array) -> Array:
    """``∂g_i / ∂ log x_j``, shape ``(species, species)``."""
    changes = [
        rates(model, terms, logs + shift, drivers) - rates(model, terms, logs - shift, drivers)
        for shift in DIFFERENCE_STEP * np.eye(len(model.species))
    ]
    return np.stack(changes, axis=-1) / (2 * DIFFERENCE_STEP)
