"""The Rosenzweig–MacArthur model, which enrichment tips from rest into cycles."""

import math

import numpy as np

from odes.checks import Array, check_number
from odes.model import Model
from odes.models.predator_prey import EVENTS, Rates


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
