"""Population models as equations."""

from odes import models
from odes.glv import GLV
from odes.model import Equilibrium, Model
from odes.runs import RunError
from odes.stochastic import euler, euler_maruyama, gillespie, poisson_process, poisson_times
from odes.sweeps import bifurcations, branches, sweep

__all__ = [
    "GLV",
    "Equilibrium",
    "Model",
    "RunError",
    "bifurcations",
    "branches",
    "euler",
    "euler_maruyama",
    "gillespie",
    "models",
    "poisson_process",
    "poisson_times",
    "sweep",
]
