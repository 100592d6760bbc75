"""What shares a colour in the live view: a species, or in a large web a trophic group."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ibm.web import FoodWeb
from inference.columns import TIME, event_column
from inference.plots.style import GROUP_COLOURS, PALETTE, species_colours
from inference.stream import Array

PICKED = "#000000"


@dataclass(frozen=True)
class Kind:
    """One or more species under one name and colour."""

    name: str
    colour: str
    members: tuple[str, ...]

    def total(self, columns: Mapping[str, Array] | pd.DataFrame, event: str = "") -> Array:
        """Their abundance in each row of a stream, or their count of an event."""
        names = (event_column(name, event) if event else name for name in self.members)
        counted = (columns[name] for name in names if name in columns)
        return sum(counted, np.zeros(len(columns[TIME])))


def is_grouped(web: FoodWeb) -> bool:
    """Whether it has more species than colours can tell apart."""
    return len(web.species) > len(PALETTE)


def kinds_of(web: FoodWeb) -> list[Kind]:
    """Each species in its usual colour, or else each trophic group that has any."""
    if not is_grouped(web):
        return [alone(name, colour) for name, colour in species_colours(web.species).items()]
    groups = web.groups
    return [
        Kind(f"{group}s", colour, members)
        for group, colour in GROUP_COLOURS.items()
        if (members := tuple(name for name in web.species if groups[name] == group))
    ]


def alone(species: str, colour: str = PICKED) -> Kind:
    """One species by itself."""
    return Kind(species, colour, (species,))
