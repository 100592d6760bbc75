"""A map of where individuals can live, with named regions and who is barred from them.

The engines know a cell by its *zone*: 0 for no habitat, and otherwise its region's number from 1.
"""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibm.checks import one_or_more, suggestion, whole_number

NO_HABITAT = 0
MAX_SIDE = 40_000  # Slots are numbered in 32 bits.
MAX_CELLS = 100_000_000
MAX_REGIONS = 255  # A zone is one byte.
LARGEST_VALUE = 2**53


class Habitat:
    """A landscape of any shape. Its edges are walls.

    Args:
        map: A number for each cell, by rows from the top. 0, NaN and a masked cell are no habitat.
        regions: For each region's name, its value in the map, or a list of values. Every value
            but 0 must then have a region.
        barred: For a species, the regions in which it never walks, is born or arrives.

    Attributes:
        shape: The numbers of rows and of columns.
        regions: The regions' names.
        barred: For a species, the regions that are closed to it.
        zones: For each cell, 0 for no habitat, or else 1 + the place of its region in ``regions``.

    Raises:
        ValueError: The map is too large or has no habitat, or a value or a region is unknown.
    """

    def __init__(
        self,
        map: ArrayLike,
        *,
        regions: Mapping[str, int | Sequence[int]] | None = None,
        barred: Mapping[str, str | Sequence[str]] | None = None,
    ) -> None:
        values = _region_values(regions)
        self.regions = tuple(values)
        self.zones = _zones(_grid(map), values)
        self.shape: tuple[int, int] = self.zones.shape
        if not isinstance(barred, Mapping | None):
            raise ValueError(f"barred must map species to lists of regions, not {barred!r}")
        self.barred = {name: tuple(one_or_more(each)) for name, each in (barred or {}).items()}
        for regions_closed in self.barred.values():
            for region in regions_closed:
                self.zone(region)
        self._digest = hashlib.sha256(self.zones.data).hexdigest()

    def zone(self, region: object) -> int:
        """The number that a region's cells have in ``zones``, or ValueError."""
        if region not in self.regions:
            hint = suggestion(str(region), list(self.regions), "regions")
            raise ValueError(
                f"unknown region {region!r}: {hint if self.regions else 'the habitat names none'}"
            )
        return 1 + self.regions.index(region)

    def record(self) -> dict[str, Any]:
        """What tells it from any other habitat, as JSON values."""
        return {
            "shape": list(self.shape),
            "sha256": self._digest,
            "regions": list(self.regions),
            "barred": {name: list(regions) for name, regions in self.barred.items()},
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Habitat) and self.record() == other.record()

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"Habitat({self.shape[0]:,} × {self.shape[1]:,} cells, regions {list(self.regions)})"


def check_shape(rows: int, columns: int) -> None:
    """Refuse a map that is too large."""
    if max(rows, columns) > MAX_SIDE or rows * columns > MAX_CELLS:
        raise ValueError(
            f"the map has {rows:,} × {columns:,} cells; the limit is {MAX_CELLS:,} in all and "
            f"{MAX_SIDE:,} a side. Resample it to larger cells, or cut out a part"
        )


def _region_values(regions: Any) -> dict[str, list[int]]:
    if not isinstance(regions, Mapping | None):
        raise ValueError(f"regions must map names to the map's values, not {regions!r}")
    if len(regions or ()) > MAX_REGIONS:
        raise ValueError(f"there are {len(regions or ()):,} regions; the limit is {MAX_REGIONS}")
    values: dict[str, list[int]] = {}
    for name, given in (regions or {}).items():
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise ValueError(f"a region's name must be text that is not blank, not {name!r}")
        place = f"the value of region {name!r} (0 is no habitat)"
        own = [whole_number(place, each, 1, LARGEST_VALUE) for each in one_or_more(given)]
        for other, theirs in values.items():
            if both := set(own) & set(theirs):
                raise ValueError(f"regions {other!r} and {name!r} both have the value {min(both)}")
        values[name] = own
    return values


def _grid(given: ArrayLike) -> np.ndarray:
    try:
        grid = np.asanyarray(given)
    except ValueError:
        raise ValueError("the map's rows are not all of one length") from None
    if grid.ndim != 2 or grid.dtype.kind not in "biuf":
        raise ValueError(f"a map must be rows and columns of numbers, not {given!r:.80}")
    check_shape(*grid.shape)
    grid = np.ma.filled(grid, 0)
    return np.where(np.isnan(grid), 0, grid) if grid.dtype.kind == "f" else grid


def _zones(grid: np.ndarray, regions: Mapping[str, list[int]]) -> np.ndarray:
    if not grid.any():
        raise ValueError("the map has no habitat: every cell is 0 or has no data")
    zones = np.zeros(grid.shape, dtype=np.uint8)
    if not regions:  # A negative value is most often a mark for no data that was not declared.
        zones[grid > 0] = 1
    for zone, values in enumerate(regions.values(), 1):
        zones[np.isin(grid, values)] = zone
    if (unnamed := (zones == NO_HABITAT) & (grid != 0)).any():
        row, column = np.unravel_index(unnamed.argmax(), grid.shape)
        remedy = "no region names it; add it to regions" if regions else "none may be negative"
        raise ValueError(
            f"the map holds the value {grid[row, column].item():.15g}, first in row {row + 1:,} "
            f"and column {column + 1:,}, and {remedy}. Use 0 for no habitat"
        )
    for zone, (name, values) in enumerate(regions.items(), 1):
        if zone not in zones:
            raise ValueError(f"region {name!r} has no cell: the map has none of {values}")
    return zones
