"""Where the species are, from who is in each cell at a few times."""

from collections import defaultdict

import numpy as np

from inference.measures.averages import Array, mean, ratio, variation
from inference.measures.community import Measures

OUTLIERS = 0.03  # The farthest share of a species, which its range leaves out.
# The range of so few individuals is mostly chance. The published program keeps the one before.
FEW = 10
AVERAGED = (
    "occupancy",
    "range_area",
    "cv_range",
    "cv_density",
    "moran_i",
    "geary_c",
    "cv_range_published",
    "moran_i_published",
)
CENTROID = ("centroid_row", "centroid_column")
HALF_OF_NEIGHBOURS = ((0, 1), (1, -1), (1, 0), (1, 1))


class Survey:
    """Looks at a world whose habitat stays the same. Rows and columns count from 0.

    Args:
        species: How many there are.
        torus: Whether opposite edges meet.
        regions: How many the habitat names.
    """

    def __init__(self, species: int, *, torus: bool, regions: int = 0) -> None:
        self.species, self.torus, self.regions = species, torus, regions
        self._seen: dict[str, list[np.ndarray]] = defaultdict(list)

    def look(self, occupants: np.ndarray, zones: np.ndarray) -> None:
        """Take note of who is where.

        Args:
            occupants: The species' index, or -1, by row, column and each of two slots.
            zones: By row and column: 0 for no habitat, or else the number of the region.
        """
        self.occupants, self.zones = occupants, zones
        slots = np.flatnonzero(occupants >= 0)
        who, cells = occupants.ravel()[slots].astype(np.intp), slots >> 1
        rows = cells // zones.shape[1]
        axes = [
            _Places(who, place, self.species, side)
            for place, side in zip((rows, cells - rows * zones.shape[1]), zones.shape, strict=True)
        ]
        counts = axes[0].counts.sum(axis=1)
        self.centroids, ranges = _ranges(axes, counts, torus=False)
        before = self._seen["published"][-1] if self._seen else 0
        self._seen["published"].append(np.where(counts > FEW, ranges, before))
        if self.torus:
            self.centroids, ranges = _ranges(axes, counts, torus=True)
        self._seen["range"].append(ranges)
        self._seen["counts"].append(counts)
        if self.regions:
            own = _Places(who, zones.ravel()[cells], self.species, 1 + self.regions)
            self._seen["regions"].append(own.counts[:, 1:])

    def region_shares(self) -> Array:
        """The share of each species' individuals that were seen in each region."""
        seen = sum(self._seen["regions"], np.zeros((self.species, self.regions)))
        return ratio(seen, seen.sum(axis=1, keepdims=True))

    def measures(self) -> Measures:
        """Ranges over all the looks, and the centroids and the aggregation at the last."""
        ranges, counts = np.array(self._seen["range"]), np.array(self._seen["counts"])
        telling = np.where(counts > FEW, ranges, np.nan)
        species = {
            "range_area": mean(ranges),
            "cv_range": variation(telling),
            "cv_density": variation(ratio(counts, telling)),
            "cv_range_published": variation(np.array(self._seen["published"])),
            **_aggregation(self.occupants, self.species, self.zones > 0, self.torus),
        }
        community = {name: mean(species[name]) for name in AVERAGED}
        species |= dict(zip(CENTROID, self.centroids, strict=True))
        return Measures({"living_area": np.count_nonzero(self.zones), **community}, species, {})


class _Places:
    """Each individual's index in a table of species by places, and that table's counts."""

    def __init__(self, who: np.ndarray, place: np.ndarray, species: int, places: int) -> None:
        self.index = who * places + place
        self.counts = np.bincount(self.index, minlength=species * places).reshape(species, places)


def _ranges(axes: list[_Places], counts: np.ndarray, torus: bool) -> tuple[list[Array], Array]:
    """Each species' centroid, and the area of the circle round it that holds all but outliers."""
    rows, columns = axes
    (row, down), (column, right) = (_centres(axis.counts, torus) for axis in axes)
    # With these added, one sort orders the individuals by species, and by distance within each.
    apart = np.arange(len(counts)) * float(down.shape[1] ** 2 + right.shape[1] ** 2)
    order = (apart[:, None] + down**2).take(rows.index)
    order += (right**2).take(columns.index)
    order.sort()
    present, areas = counts > 0, np.full(len(counts), np.nan)
    farthest = counts.cumsum() - 1 - (OUTLIERS * counts).astype(int)
    areas[present] = np.pi * (order[farthest[present]] - apart[present])
    return [row, column], areas


def _centres(counts: np.ndarray, torus: bool) -> tuple[Array, Array]:
    """From counts by species and place on one axis: the mean place, and each place's offset."""
    side = counts.shape[1]
    places = np.arange(side)
    if not torus:
        centre = ratio(counts @ places, counts.sum(axis=1))
        return centre, places - centre[:, None]

    def offsets(centre: Array) -> Array:
        apart = places - centre[:, None]
        return apart - side * np.round(apart / side)

    # The circle is cut opposite to the circular mean, so a group has the same mean anywhere on it.
    turn = 2 * np.pi / side
    rough = np.arctan2(counts @ np.sin(turn * places), counts @ np.cos(turn * places)) / turn
    centre = rough + ratio((counts * offsets(rough)).sum(axis=1), counts.sum(axis=1))
    return centre.round(9) % side, offsets(centre)


def _aggregation(
    occupants: np.ndarray, species: int, living: np.ndarray, torus: bool
) -> dict[str, Array]:
    """Moran's I and Geary's C of each species' presence, with eight neighbours to a cell."""
    first, second = occupants[..., 0], occupants[..., 1]
    layers = np.stack([first, np.where(second == first, -1, second)])

    def tally(found: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(found.ravel() + 1, weights, minlength=species + 1)[1:]

    beside = _shifted(layers, -1, torus)
    joins = 2 * sum(
        tally(layers[(layers >= 0) & ((layers == other[0]) | (layers == other[1]))])
        for other in beside[:4]
    )
    present = tally(layers)

    def indices(counted: np.ndarray) -> tuple[Array, Array]:
        neighbours = np.sum(_shifted(counted, False, torus), axis=0, dtype=np.uint8) * counted
        cells, pairs = np.count_nonzero(counted), float(neighbours.sum())
        reach, share = tally(layers, np.tile(neighbours.ravel(), 2)), ratio(present, cells)
        spread = pairs * present * (1 - share)
        moran = ratio(cells * (joins - 2 * share * reach + share**2 * pairs), spread)
        return moran, ratio((cells - 1) * (reach - joins), spread)

    moran, geary = indices(living)
    return {
        "occupancy": ratio(present, np.count_nonzero(living)),
        "moran_i": moran,
        "geary_c": geary,
        "moran_i_published": moran if living.all() else indices(np.ones_like(living))[0],
    }


def _shifted(grid: np.ndarray, beyond: int, torus: bool) -> list[np.ndarray]:
    """What lies in each of the eight directions. The last four are the first four reversed."""
    rows, columns = grid.shape[-2:]
    widths = [(0, 0)] * (grid.ndim - 2) + [(1, 1)] * 2
    padded = np.pad(grid, widths, "wrap") if torus else np.pad(grid, widths, constant_values=beyond)
    corners = [(1 + way * down, 1 + way * on) for way in (1, -1) for down, on in HALF_OF_NEIGHBOURS]
    return [padded[..., top : top + rows, left : left + columns] for top, left in corners]
