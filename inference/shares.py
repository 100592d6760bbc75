"""Tell shares of a total from abundances."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

SHARES = (
    "These numbers are shares of a total, not abundances. One share must fall when another rises, "
    "so they show links among independent species. Give --total COL to scale them by a measured "
    "total, or --scale linear if they are abundances after all."
)

_ROWS = 500  # Enough to tell, however long the table.
_FEWEST_ROWS = 5
# The most that a row's sum may stray: as a share of the sum, and of how far the species move.
# Near 1 and 100 it may stray further, since rounding and unlisted rare taxa are usual.
_ANY_TOTAL, _ROUND_TOTAL = (0.005, 0.03), (0.05, 0.3)
_ROUND = np.array([1, 100])
_FAR = 0.2  # Of the usual sum. Three such rows together are no typing error.
_STILL = 0.1  # Of the largest movements.


def are_shares(values: NDArray[np.float64], replicate: NDArray[np.intp]) -> bool:
    """Whether the species change while their sum within each replicate hardly does.

    Args:
        values: Shape ``(rows, species)``.
        replicate: Each row's replicate.
    """
    stride = 1 + len(values) // _ROWS
    values, replicate = values[::stride], replicate[::stride]
    # A gap is a share that was not measured, unless most rows have one: then it is a rare taxon.
    rows = np.isfinite(values).all(axis=1)
    if rows.mean() < 0.5:
        rows = np.isfinite(values).any(axis=1)
    with np.errstate(all="ignore"):
        values = np.nan_to_num(values)
        rows &= values.sum(axis=1) > 0
        if values.shape[1] < 2 or rows.sum() < _FEWEST_ROWS:
            return False
        return _sum_stays(values[rows], replicate[rows])


def _sum_stays(values: NDArray[np.float64], replicate: NDArray[np.intp]) -> bool:
    """Medians and quantiles judge, so that a few mistyped rows do not hide the rule."""
    total = values.sum(axis=1)
    table = pd.DataFrame(np.column_stack([values, total]))
    usual = table.groupby(replicate).transform("median").to_numpy()
    stray, movement = abs(total - usual[:, -1]), np.linalg.norm(values - usual[:, :-1], axis=1)
    # A community that fills up and then stays at its capacity has shown that its total can change.
    far = stray > _FAR * usual[:, -1]
    if (far[2:] & far[1:-1] & far[:-2]).any():
        return False
    # Where nothing moves, a constant sum says nothing.
    moving = movement > _STILL * np.sort(movement)[-3 - len(values) // 50]
    if moving.sum() < 3:
        return False
    low, high = np.quantile(total, [0.15, 0.85])
    is_round = ((low > 0.85 * _ROUND) & (high <= 1.02 * _ROUND) & (high > 0.95 * _ROUND)).any()
    of_total, of_movement = _ROUND_TOTAL if is_round else _ANY_TOTAL
    limit = min(of_total * high, of_movement * np.quantile(movement[moving], 0.75))
    return bool(np.quantile(stray[moving], 0.75) < limit)
