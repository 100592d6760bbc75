"""How sure a fit is, from the curvature of its posterior."""

from dataclasses import dataclass

import numpy as np

from inference.fitting.state_space.posterior import WIDE
from inference.fitting.state_space.search import Optimum, descend
from inference.stream import Array

LOOSER = 3.0  # times the shrinkage's width; a ninth of its pull biases nothing much
RELAXING = 40  # steps of the search from the shrunk optimum
# Times the quick curvature. Less is a saddle or a ridge, and more a wrinkle in the likelihood.
CURVATURE = 0.02, 10.0


@dataclass(frozen=True, eq=False)
class Spread:
    """The uncertainty about one optimum. A root times its transpose is a covariance of points.

    Shrinkage makes the best estimate, but an interval about it would miss the largest terms.

    Attributes:
        root: About the optimum itself, for draws and forecasts.
        loose_point: The optimum with little shrinkage, for intervals.
        loose_root: About that.
    """

    root: Array
    loose_point: Array
    loose_root: Array

    @classmethod
    def of(cls, optimum: Optimum) -> "Spread":
        """It costs a gradient for each value of the point."""
        posterior, width = optimum.posterior, min(LOOSER * optimum.shrinkage, WIDE)
        loose = descend(Optimum(posterior, optimum.point, width), RELAXING)
        curvature = posterior.curvature(loose.point, loose.precisions, loose.root)
        sizes, axes = np.linalg.eigh(np.nan_to_num(curvature))
        root = loose.root @ axes / np.sqrt(np.abs(sizes).clip(*CURVATURE))
        sizes, axes = np.linalg.eigh(root.T * (optimum.precisions - loose.precisions) @ root)
        return cls(root @ axes / np.sqrt(1 + sizes), loose.point, root)
