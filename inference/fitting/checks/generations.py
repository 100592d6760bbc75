"""Whether populations overshoot from one sample to the next, as only discrete generations can.

Equations in continuous time cannot carry a population from above its equilibrium to below it and
back on its own account. In Ricker's map that is a real, negative eigenvalue. A cycle that is
sampled too seldom alternates too, but its eigenvalues are complex.
"""

from collections.abc import Iterator

import numpy as np

from inference.fitting.estimate import Workings
from inference.fitting.steps import Steps
from inference.stats.intervals import quantile
from inference.stats.least_squares import predictions

CHANCE = 0.01  # of a warning where each count is independent of the last; shared among the species
NEARLY_REAL = 0.5  # the most that an eigenvalue's imaginary part may be of its real part
STEPS_PER_TERM = 3


def discrete_generations(workings: Workings, each: list[Steps]) -> Iterator[str]:
    """Name the Ricker form to a fit in continuous time."""
    model = workings.model
    if model.form.discrete:
        return
    count, overshooting = len(each), []
    jacobian = np.eye(count)
    for index, steps in enumerate(each):
        present = steps.present(index)
        design = steps.per_capita(steps.before)[present]
        if len(design) <= STEPS_PER_TERM * design.shape[1]:
            continue
        change = np.log(steps.after[present, index] / steps.before[present, index])
        # Predicting at these made-up rows gives each species' effect at its mean abundance.
        probes = np.diag(design.mean(axis=0))[1 : 1 + count]
        fitted = np.arange(len(design) + count) < len(design)
        values, leverage = predictions(
            np.vstack([design, probes]), np.pad(change, (0, count)), fitted
        )
        jacobian[index] += values[~fitted]
        spare = len(design) - design.shape[1]
        variance = np.square(change - values[fitted]).sum() / spare * leverage[~fitted][index]
        if jacobian[index, index] < -quantile(1 - CHANCE / count, np.array(spare)) * np.sqrt(
            variance
        ):
            overshooting.append(model.species[index])
    roots = np.linalg.eigvals(jacobian) if overshooting else np.zeros(0)
    if (np.abs(roots.imag) < -NEARLY_REAL * roots.real).any():
        yield (
            f"The counts of {', '.join(overshooting)} overshoot and turn back at every step, as "
            "discrete generations do. No equations in continuous time can do that, so these terms "
            "may even have the wrong signs. Use --form ricker."
        )
