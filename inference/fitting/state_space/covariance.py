"""How sure a fit is, from the curvature of its likelihood."""

import numpy as np

from inference.fitting.state_space.search import Optimum
from inference.stream import Array

FLATTEST = 0.02  # times the quick curvature; a direction that bends less is a saddle or a ridge


def covariance_root(optimum: Optimum) -> Array:
    """A matrix whose product with its transpose is the covariance of the point."""
    posterior, root = optimum.posterior, optimum.root
    curvature = posterior.curvature(optimum.point, optimum.precisions, root)
    sizes, axes = np.linalg.eigh(curvature)
    return root @ axes / np.sqrt(np.maximum(np.abs(sizes), FLATTEST))
