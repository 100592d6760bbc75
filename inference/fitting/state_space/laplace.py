"""How sure a fit is: a normal approximation to its posterior, from the curvature."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inference.fitting.state_space.posterior import WIDE
from inference.fitting.state_space.search import Optimum, descend
from inference.stream import Array

LOOSER = 3.0  # times the shrinkage's width; a ninth of its pull biases nothing much
RELAXING = 40  # steps of the search from the shrunk optimum
# Times the quick curvature. Less is a saddle or a ridge, and more a wrinkle in the likelihood.
CURVATURE = 0.02, 10.0
SHIFT = 1.5  # standard errors of the log process errors
REFITTING = 20  # steps of the search after that shift


@dataclass(frozen=True, eq=False)
class LaplaceApproximation:
    """The uncertainty about one optimum. A root times its transpose is a covariance of points.

    Shrinkage makes the best estimate, but an interval about it would miss the largest terms.

    Attributes:
        root: About the optimum itself, for draws and forecasts.
        loose: The optimum with little shrinkage, for intervals.
        loose_root: About that.
    """

    root: Array
    loose: Optimum
    loose_root: Array

    @classmethod
    def of(cls, optimum: Optimum) -> "LaplaceApproximation":
        """It costs a gradient for each value of the point, but for the levels."""
        posterior, width = optimum.posterior, min(LOOSER * optimum.shrinkage, WIDE)
        loose = descend(Optimum(posterior, optimum.point, width), RELAXING)
        curvature, exact = np.eye(len(loose.point)), len(loose.point) - len(posterior.level_places)
        curvature[:exact, :exact] = posterior.curvature(
            loose.point, loose.precisions, loose.root[:, :exact]
        )
        # Symmetric roots do not jump when rounding turns the axes of two equal eigenvalues.
        sizes, axes = np.linalg.eigh(np.nan_to_num(curvature))
        root = loose.root @ (axes / np.sqrt(np.abs(sizes).clip(*CURVATURE)) @ axes.T)
        sizes, axes = np.linalg.eigh(root.T * (optimum.precisions - loose.precisions) @ root)
        return cls(root @ (axes / np.sqrt(1 + sizes) @ axes.T), loose, root)

    def normals(self) -> Iterator[tuple[Array, Array]]:
        """The centres and roots of the normal distributions that an interval should take in.

        Small counts hardly tell process noise from Poisson noise and extra dispersion, and the
        terms bend with that split in a way that no curvature shows. So for whole counts the terms
        are also fitted with the process errors held lower, and held higher.
        """
        yield self.loose.point, self.loose_root
        posterior, point = self.loose.posterior, self.loose.point
        count = len(posterior.rules.model.species)
        process = np.isin(np.arange(len(point)), posterior.error_places[:count])
        shift = SHIFT * process * np.linalg.norm(self.loose_root, axis=1)
        for side in (-1, 1) if posterior.rules.model.counts else ():
            start = Optimum(posterior, point + side * shift, self.loose.shrinkage)
            refitted = descend(start, REFITTING, fixed=process)
            yield refitted.point, refitted.root
