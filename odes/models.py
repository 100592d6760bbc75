"""The built-in models. Change their parameters with `Model.with_parameters`.

Those of a predator and its prey are ``dx0/dt = A x0 (1 − x0) − B x1 F`` and
``dx1/dt = −x1 + C x1 F``, for five responses F, and Rosenzweig and MacArthur's, which enrichment
tips from rest into cycles.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from odes.model import Model
from odes.runs import Array, check_number

__all__ = [
    "allee",
    "arditi_michalski",
    "harvesting",
    "holling_ii",
    "holling_iii",
    "lake",
    "linear",
    "logistic",
    "ratio_dependent",
    "recycling",
    "rosenzweig_macarthur",
]

Rates = tuple[float, ...]
Attack = tuple[Array | float, Array | float, Array | float]

EVENTS = (
    "prey.births",
    "prey.deaths",
    "prey.eaten_by.predator",
    "predator.births",
    "predator.deaths",
)
TINY = 1e-300  # makes 0/0 zero once both species are gone


def _logistic(population: float, r: float = 0.5, K: float = 10.0) -> Rates:
    """``r x (1 − x/K)``."""
    return r * population, r * population**2 / K


def _allee(population: float, r: float = 0.1, K: float = 10.0, a: float = 2.0) -> Rates:
    """``r x (1 − x/K) (x − a) / K``: below ``a`` the population dies out."""
    return r * population**2 * (1 + a / K) / K, r * population * (a + population**2 / K) / K


def _lake(
    nutrient: float, a: float = 0.7, b: float = 1.0, r: float = 0.6, h: float = 1.0, p: float = 12.0
) -> Rates:
    """``a − b x + r x^p / (x^p + h^p)``: loading, removal and recycling from the sediment."""
    return a, b * nutrient, r * _hill(nutrient, h, p)


def _recycling(nutrient: float, r: float = 0.5, h: float = 1.0, p: float = 9.0) -> Rates:
    """``r x^p / (x^p + h^p)``: the lake's recycling alone."""
    return (r * _hill(nutrient, h, p),)


def _harvesting(
    resource: float, r: float = 1.0, K: float = 10.0, c: float = 1.0, h: float = 1.0, p: float = 2.0
) -> Rates:
    """``r x (1 − x/K) − c x^p / (x^p + h^p)``."""
    return r * resource, r * resource**2 / K, c * _hill(resource, h, p)


def _hill(amount: float, half: float, power: float) -> float:
    return amount**power / (amount**power + half**power)


logistic = Model(_logistic, ("population.births", "population.deaths"))
allee = Model(_allee, ("population.births", "population.deaths"))
lake = Model(_lake, ("nutrient.immigrants", "nutrient.deaths", "nutrient.births"))
recycling = Model(_recycling, ("nutrient.births",))
harvesting = Model(_harvesting, ("resource.births", "resource.deaths", "resource.deaths"))


class PredatorPrey(Model, ABC):
    """A predator and its prey, with exact equilibria, Jacobian and strengths."""

    # The states on the edge of the phase plane where F is defined and nothing changes.
    _edges: tuple[tuple[float, float], ...] = ((0.0, 0.0), (1.0, 0.0))

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in self.parameters.items():
            check_number(f"parameter {name!r}", value, positive=True)

    def response(self, abundances: ArrayLike) -> Array:
        """The functional response F at one state, or at each row of several."""
        prey, predator = np.moveaxis(self._states(abundances), -1, 0)
        return prey * self._attack(prey, predator)[0]

    def strengths(self, abundances: ArrayLike) -> Array:
        """``α_ij = ∂(dx_i/dt / x_i) / ∂x_j`` at one state, or at each row of several."""
        prey, predator = np.moveaxis(self._states(abundances), -1, 0)
        A, B, C = (self.parameters[name] for name in "ABC")
        attack, by_prey, by_predator = self._attack(prey, predator)
        rows = [
            [-A - B * predator * by_prey, -B * (attack + predator * by_predator)],
            [C * (attack + prey * by_prey), C * prey * by_predator],
        ]
        return np.moveaxis(np.array(rows), (0, 1), (-2, -1))

    def jacobian(self, abundances: ArrayLike) -> Array:
        """``∂(dx_i/dt) / ∂x_j`` at one state, or at each row of several."""
        state = self._states(abundances)
        prey, predator = np.moveaxis(state, -1, 0)
        A, B, C = (self.parameters[name] for name in "ABC")
        attack = self._attack(prey, predator)[0]
        per_capita = np.stack([A * (1 - prey) - B * predator * attack, C * prey * attack - 1], -1)
        return per_capita[..., None] * np.eye(2) + state[..., None] * self.strengths(state)

    def _rest_points(self) -> list[Array]:
        A, B, C = (self.parameters[name] for name in "ABC")
        inside = [
            (prey, A * C / B * prey * (1 - prey))
            for prey in self._prey_at_rest(**self.parameters)
            if 0 < prey < 1
        ]
        return [np.array(state) for state in (*self._edges, *inside)]

    @abstractmethod
    def _attack(self, prey: Array, predator: Array) -> Attack:
        """``F / x0`` and its derivatives by ``x0`` and by ``x1``."""

    @abstractmethod
    def _prey_at_rest(self, A: float, B: float, C: float, D: float = 0) -> list[float]:
        """The prey densities at which the species could coexist."""


def _events(prey: float, predator: float, feeding: float, A: float, B: float, C: float) -> Rates:
    """The rates of `EVENTS`, where ``feeding`` is ``x1 F``."""
    return A * prey, A * prey**2, B * feeding, C * feeding, predator


def _linear(prey: float, predator: float, A: float = 10, B: float = 8, C: float = 6) -> Rates:
    return _events(prey, predator, predator * prey, A, B, C)


class _Linear(PredatorPrey):
    def _attack(self, prey: Array, predator: Array) -> Attack:
        return 1.0, 0.0, 0.0

    def _prey_at_rest(self, A: float, B: float, C: float, D: float = 0) -> list[float]:
        return [1 / C]


def _holling_ii(
    prey: float, predator: float, A: float = 10, B: float = 8, C: float = 4, D: float = 0.8
) -> Rates:
    return _events(prey, predator, predator * prey / (prey + D), A, B, C)


class _HollingII(PredatorPrey):
    def _attack(self, prey: Array, predator: Array) -> Attack:
        attack = 1 / (prey + self.parameters["D"])
        return attack, -(attack**2), 0.0

    def _prey_at_rest(self, A: float, B: float, C: float, D: float = 0) -> list[float]:
        return [D / (C - 1)] if C > 1 else []


def _holling_iii(
    prey: float, predator: float, A: float = 10, B: float = 8, C: float = 4, D: float = 0.4
) -> Rates:
    return _events(prey, predator, predator * prey**2 / (prey**2 + D**2), A, B, C)


class _HollingIII(PredatorPrey):
    def _attack(self, prey: Array, predator: Array) -> Attack:
        total = prey**2 + self.parameters["D"] ** 2
        return prey / total, (total - 2 * prey**2) / total**2, 0.0

    def _prey_at_rest(self, A: float, B: float, C: float, D: float = 0) -> list[float]:
        return [D / math.sqrt(C - 1)] if C > 1 else []


def _ratio_dependent(
    prey: float, predator: float, A: float = 10, B: float = 8, C: float = 4, D: float = 0.8
) -> Rates:
    return _events(prey, predator, predator * prey / (predator + D * prey + TINY), A, B, C)


class _RatioDependent(PredatorPrey):
    _edges = ((1.0, 0.0),)

    def _attack(self, prey: Array, predator: Array) -> Attack:
        D = self.parameters["D"]
        attack = 1 / (predator + D * prey)
        return attack, -D * attack**2, -(attack**2)

    def _prey_at_rest(self, A: float, B: float, C: float, D: float = 0) -> list[float]:
        return [1 - B * (C - D) / (A * C)]


def _arditi_michalski(
    prey: float, predator: float, A: float = 10, B: float = 8, C: float = 4, D: float = 4
) -> Rates:
    return _events(prey, predator, prey / (predator + D * prey + TINY), A, B, C)


class _ArditiMichalski(PredatorPrey):
    _edges = ()

    def _attack(self, prey: Array, predator: Array) -> Attack:
        D = self.parameters["D"]
        attack = 1 / (predator * (predator + D * prey))
        return attack, -D * predator * attack**2, -(2 * predator + D * prey) * attack**2

    def _prey_at_rest(self, A: float, B: float, C: float, D: float = 0) -> list[float]:
        ratio = Polynomial([1, -1]) * (A * C / B)  # predators to prey, where the prey is at rest
        roots = (Polynomial([0, 1]) * ratio * (ratio + D) - C).roots()
        return np.real(roots[np.isreal(roots)]).tolist()


linear = _Linear(_linear, EVENTS)
holling_ii = _HollingII(_holling_ii, EVENTS)
holling_iii = _HollingIII(_holling_iii, EVENTS)
ratio_dependent = _RatioDependent(_ratio_dependent, EVENTS)
arditi_michalski = _ArditiMichalski(_arditi_michalski, EVENTS)


def _rosenzweig_macarthur(
    prey: float,
    predator: float,
    r: float = 0.2,
    K: float = 100.0,
    a: float = 0.02,
    Th: float = 1.0,
    chi: float = 1.0,
    mu: float = 0.4,
) -> Rates:
    kills = a * prey * predator / (1 + a * Th * prey)
    return r * prey, r / K * prey**2, kills, chi * kills, mu * predator


class RosenzweigMacArthur(Model):
    """Logistic prey and a predator with attack rate ``a`` and handling time ``Th``."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in self.parameters.items():
            check_number(f"parameter {name!r}", value, positive=name != "Th")

    def hopf_threshold(self) -> float:
        """The ``K`` above which coexistence gives way to cycles; infinite if it never does."""
        _, _, a, Th, chi, mu = self.parameters.values()
        if Th == 0 or chi <= mu * Th:
            return math.inf
        return (chi + mu * Th) / (a * Th * (chi - mu * Th))

    def _rest_points(self) -> list[Array]:
        r, K, a, Th, chi, mu = self.parameters.values()
        states = [(0.0, 0.0), (K, 0.0)]
        if chi > mu * Th and (prey := mu / (a * (chi - mu * Th))) < K:
            states.append((prey, r / a * (1 - prey / K) * (1 + a * Th * prey)))
        return [np.array(state) for state in states]


rosenzweig_macarthur = RosenzweigMacArthur(_rosenzweig_macarthur, EVENTS)
