"""The world as pictures: who is where, and the outlines of its regions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image
from scipy import ndimage

from ibm import FoodWebModel, Habitat
from ibm.habitat import NO_HABITAT
from scenarios.app.kinds import PICKED, Kind
from scenarios.app.widgets import as_png

GROUND = {"empty cell": "#F4F1EA", "destroyed": "#664B32", "no habitat": "#BCBCBC"}
EMPTY, DESTROYED, OUTSIDE = range(len(GROUND))
MOST_PIXELS = 500  # along a side, which is about all that the page has room for
FADED = 0.3  # What is left of the other colours while a species is picked out.

OUTLINE_PIXELS = 800  # along the longer side
LINE_PIXELS = 3


@dataclass(frozen=True, eq=False)
class Cells:
    """A copy of the world, or of evenly spaced rows and columns of a large one.

    Attributes:
        top: From `FoodWebModel.landscape`.
        occupants: From `FoodWebModel.occupants`.
        ground: What each cell is when nobody is in it, by its place in `GROUND`.
        lost: The share of all the habitat that is destroyed.
    """

    top: np.ndarray
    occupants: np.ndarray
    ground: np.ndarray
    lost: float

    @classmethod
    def of(cls, model: FoodWebModel) -> Self:
        """The model's cells as they are now."""
        zones = model.zones()
        first = model.habitat.zones if model.habitat else np.ones_like(zones)
        shown = tuple(slice(None, None, math.ceil(side / MOST_PIXELS)) for side in zones.shape)
        ground = np.select(
            [first[shown] == NO_HABITAT, zones[shown] == NO_HABITAT], [OUTSIDE, DESTROYED], EMPTY
        )
        lost = float(1 - np.count_nonzero(zones) / np.count_nonzero(first))
        return cls(model.landscape()[shown].copy(), model.occupants()[shown].copy(), ground, lost)

    def png(self, species: Sequence[str], kinds: Sequence[Kind], picked: str = "") -> bytes:
        """A pixel for each cell. A species that is ``picked`` shows even beneath another."""
        own = {name: kind.colour for kind in kinds for name in kind.members}
        palette = [*GROUND.values(), *(own[name] for name in species)]
        colours = np.array([to_rgb(colour) for colour in palette])
        pixels = np.where(self.top < 0, self.ground, self.top.astype(int) + len(GROUND))
        if picked:
            pixels[(self.occupants == species.index(picked)).any(axis=2)] = len(colours)
            colours = np.vstack([1 - FADED * (1 - colours), to_rgb(PICKED)])
        image = Image.fromarray(pixels.astype(np.uint8))
        image.putpalette((255 * colours).round().astype(np.uint8).tobytes())
        return as_png(image)


def outlines_png(habitat: Habitat) -> bytes:
    """Thin lines where two regions meet, on a clear sheet to lay over the cells."""
    zones = _resized(habitat, OUTLINE_PIXELS)
    lowest = ndimage.minimum_filter(zones, LINE_PIXELS + 1)
    highest = ndimage.maximum_filter(zones, LINE_PIXELS + 1)
    sheet = np.zeros((*zones.shape, 4), dtype=np.uint8)
    sheet[(lowest != NO_HABITAT) & (lowest != highest)] = (0, 0, 0, 255)
    return as_png(Image.fromarray(sheet))


def name_places(habitat: Habitat) -> dict[str, tuple[float, float]]:
    """Each region's innermost point, as shares of the way down and across the map."""
    zones = _resized(habitat, MOST_PIXELS).astype(int)
    inside = ndimage.morphological_gradient(zones, size=3, mode="constant") == 0
    depth = ndimage.distance_transform_edt(inside)
    seen = [name for name in habitat.regions if habitat.zone(name) in zones]
    places = ndimage.maximum_position(depth, zones, [habitat.zone(name) for name in seen])
    return {
        name: ((row + 0.5) / zones.shape[0], (column + 0.5) / zones.shape[1])
        for name, (row, column) in zip(seen, places, strict=True)
    }


def _resized(habitat: Habitat, longest: int) -> np.ndarray:
    height, width = (math.ceil(longest * side / max(habitat.shape)) for side in habitat.shape)
    image = Image.fromarray(habitat.zones)
    return np.asarray(image.resize((width, height), Image.Resampling.NEAREST))
