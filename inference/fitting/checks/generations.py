"""Whether populations overshoot from one sample to the next, as only discrete generations can.

Equations in continuous time cannot carry a population from above its equilibrium to below it and
back on its own account. In Ricker's map that is a real, negative eigenvalue. A cycle that is
sampled too seldom alternates too, but its eigenvalues are complex.
"""

from collections.abc import Iterator

import numpy as np

from inference.fitting.result import Fit
from inference.fitting.steps import Steps
from inference.showing.remarks import Doubt, Remark
from inference.stats.intervals import critical_value
from inference.stats.least_squares import Array, coefficients

# The chance of a warning where each count is independent of the last; shared among the species.
SIGNIFICANCE = 0.01
NEARLY_REAL = 0.5  # the most that an eigenvalue's imaginary part may be of its real part
STEPS_PER_TERM = 3


def discrete_generations(fit: Fit, each: list[Steps]) -> Iterator[Remark]:
    """Name the Ricker form to a fit in continuous time."""
    model = fit.model
    if model.form.discrete:
        return
    count, overshooting = len(each), []
    jacobian = np.eye(count)
    for index, steps in enumerate(each):
        present = steps.present(index)
        design = steps.per_capita(steps.before)[present]
        if len(design) <= STEPS_PER_TERM * design.shape[1]:
            continue
        change = steps.log_change(index, present)
        effects = coefficients(design, change) * design.mean(axis=0)
        jacobian[index] += effects[1 : 1 + count]
        # Species that overshoot together are collinear, so each is tested on its own abundance.
        if _overshoots(steps.before[present, index], change, 1 - SIGNIFICANCE / count):
            overshooting.append(model.species[index])
    roots = np.linalg.eigvals(jacobian) if overshooting else np.zeros(0)
    if (np.abs(roots.imag) < -NEARLY_REAL * roots.real).any():
        yield Doubt(
            "discrete-generations",
            f"The counts of {', '.join(overshooting)} overshoot and turn back at every step, as "
            "discrete generations do. No equations in continuous time can do that, so these terms "
            "may even have the wrong signs. Use --form ricker; or --cut, if they were diluted.",
        )


def _overshoots(start: Array, change: Array, level: float) -> bool:
    """Whether a start 1% above the mean is clearly followed by a fall of more than 1%."""
    excess, residual_dof = start / start.mean() - 1, len(start) - 2
    if not (spread := excess @ excess):
        return False
    slope = excess @ change / spread
    error = np.sqrt(
        np.square(change - change.mean() - slope * excess).sum() / residual_dof / spread
    )
    return bool(slope + critical_value(level, residual_dof) * error < -1)
