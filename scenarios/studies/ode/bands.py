"""A least-squares polynomial with its confidence and prediction bands."""

import numpy as np
import pandas as pd
from numpy.polynomial import legendre
from scipy.special import stdtrit

from odes.checks import Array


def polynomial_bands(
    time: Array, observed: Array, degree: int, level: float = 0.95
) -> pd.DataFrame:
    """The ``fitted`` curve and the half-widths of its two bands, at each time.

    The ``confidence`` band is for the curve itself, and the ``prediction`` band is for a new
    observation. Both hold point by point, if the errors are independent with one variance.
    """
    scaled = np.interp(time, (time.min(), time.max()), (-1, 1))
    basis, _ = np.linalg.qr(legendre.legvander(scaled, degree))
    fitted = basis @ (basis.T @ observed)
    freedom = len(time) - degree - 1
    margin = stdtrit(freedom, (1 + level) / 2) * np.linalg.norm(observed - fitted) / freedom**0.5
    leverage = np.square(basis).sum(axis=1)
    return pd.DataFrame(
        {
            "time": time,
            "observed": observed,
            "fitted": fitted,
            "confidence": margin * np.sqrt(leverage),
            "prediction": margin * np.sqrt(1 + leverage),
        }
    )
