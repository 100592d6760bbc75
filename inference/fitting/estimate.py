"""What every estimator hands back, before it is judged."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inference.fitting.intervals import Influence
from inference.stats.least_squares import Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """An estimator's result.

    Attributes:
        terms: A row for each species, in the order of `Model.labels`; NaN where undetermined.
        squared_errors: For each species, the sum of squared residuals.
        unchanged_errors: The same for the prediction that nothing changes.
        used: For each species, the number of residuals.
        pairs: The pairs of consecutive samples that the estimator could take from the stream.
        needed: For each species, the fewest residuals that can determine its terms.
        influences: Gives what the intervals need. It is called only if they are asked for.
        notes: What was left out or chosen, in sentences for the user.
        failure: Why an optimiser did not finish, in a sentence; otherwise empty.
        steps: How many rows ahead the model was simulated, if it was.
        paths: The simulated abundance at each row of the stream, or NaN.
        nuisances: The number of values fitted besides the terms.
    """

    terms: Array
    squared_errors: Array
    unchanged_errors: Array
    used: NDArray[np.intp]
    pairs: int
    needed: NDArray[np.intp]
    influences: Callable[[], Iterable[Influence]]
    notes: tuple[str, ...] = ()
    failure: str = ""
    steps: int | None = None
    paths: Array | None = None
    nuisances: int = 0
