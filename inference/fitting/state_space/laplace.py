"""How sure a fit is: a normal approximation to its posterior, from the curvature."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inference.fitting.state_space.search import Optimum, descend
from inference.stream import Array

LOOSER = 3.0  # times the prior's width, for intervals
# Times the quick curvature. Less is a saddle or a ridge, and more a wrinkle in the likelihood.
CURVATURE = 0.02, 10.0
SHIFT = 1.5  # standard errors of the log process errors
REFITTING = 20  # steps of the search after that shift


@dataclass(frozen=True, eq=False)
class LaplaceApproximation:
    """The uncertainty about one optimum. A root times its transpose is a covariance of points.

    Attributes:
        optimum: Whose uncertainty it is.
        root: For draws and forecasts.
        wide_root: For intervals. It gives the prior little credit, since shrinkage that helps most
            terms misleads about the few large ones.
    """

    optimum: Optimum
    root: Array
    wide_root: Array

    @classmethod
    def of(cls, optimum: Optimum) -> "LaplaceApproximation":
        """It costs a gradient for each value of the point, but for the levels."""
        posterior, point = optimum.posterior, optimum.point
        quick, exact = optimum.root, len(point) - len(posterior.level_places)
        curvature = np.eye(len(point))
        curvature[:exact, :exact] = posterior.curvature(point, optimum.precisions, quick[:, :exact])
        credit = optimum.precisions * posterior.between * (1 - LOOSER**-2)
        root = quick @ _inverse_root(curvature, *CURVATURE)
        wide = root @ _inverse_root(np.eye(len(point)) - root.T * credit @ root, LOOSER**-2, 1)
        return cls(optimum, root, wide)

    def normals(self) -> Iterator[tuple[Array, Array]]:
        """The centres and roots of the normal distributions that an interval should take in.

        Small counts hardly tell process noise from Poisson noise and extra dispersion, nor do
        series whose levels take up their slow swings. The terms bend with that split in a way that
        no curvature shows. So they are also fitted with the process errors held lower, and higher.
        """
        posterior, point = self.optimum.posterior, self.optimum.point
        yield point, self.wide_root
        count = len(posterior.rules.model.species)
        process = np.isin(np.arange(len(point)), posterior.error_places[:count])
        shift = SHIFT * process * np.linalg.norm(self.wide_root, axis=1)
        for side in (-1, 1) if posterior.rules.model.counts or posterior.rules.sites else ():
            start = Optimum(posterior, point + side * shift, self.optimum.shrinkage)
            refitted = descend(start, REFITTING, fixed=process)
            yield refitted.point, refitted.root


def _inverse_root(curvature: Array, least: float, most: float) -> Array:
    """It is symmetric, and so does not jump when rounding turns the axes of equal eigenvalues."""
    sizes, axes = np.linalg.eigh(np.nan_to_num(curvature))
    return np.asarray(axes / np.sqrt(np.abs(sizes).clip(least, most)) @ axes.T)
