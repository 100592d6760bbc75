"""Which cells are lost, or won back, in each pattern of McWilliams et al. (2019)."""

import math

import numpy as np

PATTERNS = ("random", "contiguous", "patchy")
PATCH_GROWS = 0.85  # The chance that a patch takes one more cell, so 6.7 cells on average.
PATCH_REACH = 6  # Cells from its centre. One patch in 10¹² would be larger.
# Patches are drawn together, but only for this share of the cells left, so that few begin on a
# cell that an earlier one has taken.
SHARE_AT_ONCE = 0.05


def choose_cells(
    eligible: np.ndarray, share: float, pattern: str, torus: bool, rng: np.random.Generator
) -> np.ndarray:
    """The numbers of exactly this share of the eligible cells, rounded down.

    Args:
        eligible: Whether each cell may be chosen, by row and column.
        share: From 0 to 1.
        pattern: One of `PATTERNS`.
        torus: Whether a spiral goes on across the edges.
        rng: For the cells, or the centres of the spirals.
    """
    cells = np.flatnonzero(eligible)
    count = math.floor(round(share * len(cells), 6))  # 0.29 × 100 is just under 29.
    if pattern == "random" or count in (0, len(cells)):
        return rng.choice(cells, count, replace=False)
    if pattern == "patchy":
        return _patches(eligible, count, torus, rng)
    places = np.unravel_index(cells, eligible.shape)
    centre = rng.integers(len(cells))
    down, right = (
        (place - place[centre] + side // 2) % side - side // 2 if torus else place - place[centre]
        for place, side in zip(places, eligible.shape, strict=True)
    )
    return cells[np.argpartition(spiral_rank(down, right), count)[:count]]


def spiral_rank(down: np.ndarray, right: np.ndarray) -> np.ndarray:
    """When a square spiral reaches these offsets. It goes up, right, down and left by turns."""
    ring = np.maximum(abs(down), abs(right))
    along = np.select(
        [(down == -ring) & (right > -ring), right == ring, down == ring],
        [ring + right, 3 * ring + down, 5 * ring - right],
        7 * ring - down,
    )
    return np.where(ring, (2 * ring - 1) ** 2 - 1 + along, 0)


def _patches(eligible: np.ndarray, count: int, torus: bool, rng: np.random.Generator) -> np.ndarray:
    """Short spirals from random cells, until so many cells are taken."""
    offsets = np.mgrid[-PATCH_REACH : PATCH_REACH + 1, -PATCH_REACH : PATCH_REACH + 1].reshape(
        2, -1
    )
    spiral = offsets[:, np.argsort(spiral_rank(*offsets))]
    shape, left = np.array(eligible.shape)[:, None], eligible.flatten()
    centres = np.flatnonzero(left)
    while count:
        centres = centres[left[centres]]
        patches = math.ceil(SHARE_AT_ONCE * len(centres) * (1 - PATCH_GROWS))
        sizes = rng.geometric(1 - PATCH_GROWS, patches).clip(max=spiral.shape[1])
        ranks = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
        starts = np.unravel_index(np.repeat(rng.choice(centres, patches), sizes), eligible.shape)
        places = starts + spiral[:, ranks]
        places = places % shape if torus else places[:, ((places >= 0) & (places < shape)).all(0)]
        cells = np.ravel_multi_index(tuple(places), eligible.shape)
        cells = cells[np.sort(np.unique(cells, return_index=True)[1])]
        taken = cells[left[cells]][:count]
        left[taken] = False
        count -= len(taken)
    return np.flatnonzero(eligible.ravel() & ~left)
