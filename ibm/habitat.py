"""A map of where individuals can live, with named regions and who is barred from them.

The engines know a cell by its *zone*: 0 for no habitat, and otherwise its region's number from 1.
"""

import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibm.checks import one_or_more, suggestion, whole_number
from ibm.maps import MAX_SIDE, check_shape, given_grid, read_grid

NO_HABITAT = 0
MAX_REGIONS = 255  # A zone is one byte.
LARGEST_VALUE = 2**53


class Habitat:
    """A landscape of any shape. Its edges are walls.

    Args:
        map: A number for each cell, by rows from the top: an array, an ESRI ASCII grid, a GeoTIFF,
            an image, or a list of rows of digits. No habitat is 0, NaN, a masked cell, no data,
            black, transparent, or a full stop among digits.
        regions: For each region's name, its value in the map or its colour, such as ``"#00a000"``,
            or a list of them. Every value but 0 must then have a region.
        barred: For a species, the regions in which it never walks, is born or arrives.
        magnify: Each cell of the map becomes a square with this many cells a side.

    Attributes:
        shape: The numbers of rows and of columns.
        regions: The regions' names.
        barred: For a species, the regions that are closed to it.
        zones: For each cell, 0 for no habitat, or else 1 + the place of its region in ``regions``.
        files: The map's file, if it has one.

    Raises:
        ValueError: The map is too large or has no habitat, or a value or a region is unknown.
    """

    def __init__(
        self,
        map: ArrayLike | os.PathLike[str],
        *,
        regions: Mapping[str, int | str | Sequence[int | str]] | None = None,
        barred: Mapping[str, str | Sequence[str]] | None = None,
        magnify: int = 1,
    ) -> None:
        values, colours = _region_values(regions)
        self.regions = tuple(values)
        self.files: tuple[str, ...] = ()
        magnify = whole_number("magnify", magnify, 1, MAX_SIDE)
        if isinstance(map, str | os.PathLike):
            self.files = (str(Path(map).expanduser().absolute()),)
            try:
                zones = _zones(read_grid(map, colours), values, colours)
            except ValueError as error:
                raise ValueError(f"{map!s:.300}: {error}") from None
        elif colours:
            raise ValueError("only an image's file has colours; give each region as a number")
        else:
            zones = _zones(given_grid(map), values, colours)
        check_shape(magnify * zones.shape[0], magnify * zones.shape[1])
        self.zones = zones.repeat(magnify, axis=0).repeat(magnify, axis=1) if magnify > 1 else zones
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


def _region_values(regions: Any) -> tuple[dict[str, list[int]], bool | None]:
    """Each region's numbers, and whether they stand for colours; None if there is no region."""
    if not isinstance(regions, Mapping | None):
        raise ValueError(f"regions must map names to the map's values, not {regions!r}")
    if len(regions or ()) > MAX_REGIONS:
        raise ValueError(f"there are {len(regions or ()):,} regions; the limit is {MAX_REGIONS}")
    values: dict[str, list[int]] = {}
    listed = (each for given in (regions or {}).values() for each in one_or_more(given))
    colours = any(isinstance(each, str) for each in listed) if regions else None
    for name, given in (regions or {}).items():
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise ValueError(f"a region's name must be text that is not blank, not {name!r}")
        own = [_value(name, each, colours) for each in one_or_more(given)]
        for other, theirs in values.items():
            if both := set(own) & set(theirs):
                shared = _shown(min(both), colours)
                raise ValueError(f"regions {other!r} and {name!r} both have the {shared}")
        values[name] = own
    return values, colours


def _value(region: str, given: Any, colours: bool | None) -> int:
    if not colours:
        place = f"the value of region {region!r} (0 is no habitat)"
        return whole_number(place, given, 1, LARGEST_VALUE)
    if not re.fullmatch("#(?!0{6})[0-9a-fA-F]{6}", str(given)):
        raise ValueError(
            f"region {region!r} is {given!r}; give all regions as numbers, or all as colours such "
            'as "#00a000". Black is no habitat'
        )
    return int(given[1:], 16)


def _shown(value: float, colours: bool | None) -> str:
    return f"colour #{int(value):06x}" if colours else f"value {value:.15g}"


def _zones(grid: np.ndarray, regions: Mapping[str, list[int]], colours: bool | None) -> np.ndarray:
    if not grid.any():
        raise ValueError("the map has no habitat: every cell is 0 or black, or has no data")
    zones = np.zeros(grid.shape, dtype=np.uint8)
    if not regions:  # A negative value is most often a mark for no data that was not declared.
        zones[grid > 0] = 1
    for zone, values in enumerate(regions.values(), 1):
        zones[np.isin(grid, values)] = zone
    if (unnamed := (zones == NO_HABITAT) & (grid != 0)).any():
        row, column = np.unravel_index(unnamed.argmax(), grid.shape)
        remedy = "no region names it; add it to regions" if regions else "none may be negative"
        raise ValueError(
            f"the map holds the {_shown(grid[row, column].item(), colours)}, first in row "
            f"{row + 1:,} and column {column + 1:,}, and {remedy}. Use "
            f"{'black' if colours else 0} for no habitat"
        )
    for zone, (name, values) in enumerate(regions.items(), 1):
        if zone not in zones:
            shown = ", ".join(_shown(value, colours) for value in values) or "value for it"
            raise ValueError(f"region {name!r} has no cell: the map has no {shown}")
    return zones
